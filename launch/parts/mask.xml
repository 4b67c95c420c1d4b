<launch>
  <!-- A map server for one mask. Takes namespace and use_sim_time from the including file. -->
  <arg name="filter"/>
  <arg name="mask"/>
  <node pkg="ferronav" exec="map_server" name="$(var filter)_filter_mask_server" namespace="$(var namespace)" output="screen">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="yaml_filename" value="$(var mask)"/>
    <param name="topic_name" value="$(var filter)_filter_mask"/>
  </node>
</launch>
