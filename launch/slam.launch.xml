<launch>
  <!-- The whole stack, making its map as it goes. -->
  <arg name="robot" default="burger" description="burger, waffle, turtlebot4 or jackal"/>
  <arg name="params_file" default="$(find-pkg-share ferronav)/config/$(var robot).yaml" description="Parameters that override the robot's, such as your Nav2 file"/>
  <arg name="namespace" default="/" description="The namespace of every topic, tf included"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>
  <arg name="rviz" default="false" description="Start RViz"/>
  <arg name="single_process" default="false" description="Run all nodes in one process, which saves memory"/>
  <arg name="session" default="$(log_dir)/mapper.session" description="Where the session is saved as it grows; if the file exists, its map is extended"/>
  <arg name="explore" default="false" description="Drive until all within reach is mapped, then save the map and return"/>
  <arg name="map" default="explored_map" description="Where exploration saves the map, without an extension"/>
  <let name="parts" value="$(find-pkg-share ferronav)/launch/parts"/>
  <let name="slam" value="true"/>

  <include file="$(var parts)/node.xml" if="$(var single_process)"><arg name="executable" value="stack"/></include>
  <group unless="$(var single_process)">
    <include file="$(var parts)/node.xml"><arg name="executable" value="ekf"/></include>
    <include file="$(var parts)/node.xml"><arg name="executable" value="mapper"/></include>
    <include file="$(var parts)/node.xml"><arg name="executable" value="planner"/></include>
    <include file="$(var parts)/node.xml"><arg name="executable" value="controller"/></include>
    <include file="$(var parts)/node.xml"><arg name="executable" value="navigator"/></include>
  </group>
  <include file="$(var parts)/node.xml"><arg name="executable" value="watchdog"/></include>
  <!-- Not started again if it dies: a robot must not set off by itself twice. -->
  <node pkg="ferronav" exec="explorer" namespace="$(var namespace)" output="screen" if="$(var explore)">
    <param from="$(find-pkg-share ferronav)/config/$(var robot).yaml"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="map_url" value="$(var map)"/>
    <remap from="/tf" to="tf"/>
    <remap from="/tf_static" to="tf_static"/>
  </node>
  <include file="$(var parts)/rviz.xml" if="$(var rviz)"/>
</launch>
