<launch>
  <!-- RViz with the stack's displays. Takes namespace and use_sim_time from the including file. -->
  <node pkg="rviz2" exec="rviz2" namespace="$(var namespace)" args="-d '$(find-pkg-share ferronav)/config/ferronav.rviz'">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="/tf" to="tf"/>
    <remap from="/tf_static" to="tf_static"/>
  </node>
</launch>
