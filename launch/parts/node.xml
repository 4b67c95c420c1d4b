<launch>
  <!-- One executable of the stack, started again if it dies. Takes robot, params_file, namespace,
       use_sim_time, map, session and slam from the including file. -->
  <arg name="executable"/>
  <node pkg="ferronav" exec="$(var executable)" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="0.3" respawn_max_retries="10">
    <env name="FASTRTPS_DEFAULT_PROFILES_FILE" value="$(env FASTRTPS_DEFAULT_PROFILES_FILE '$(find-pkg-share ferronav)/config/fastdds.xml')"/>
    <param from="$(find-pkg-share ferronav)/config/$(var robot).yaml"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="yaml_filename" value="$(var map)"/>
    <param name="session_filepath" value="$(var session)"/>
    <param name="slam" value="$(var slam)"/>
    <param name="map_grows" value="$(var slam)"/>
    <remap from="/tf" to="tf"/>
    <remap from="/tf_static" to="tf_static"/>
  </node>
</launch>
