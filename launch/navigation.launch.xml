<launch>
  <!-- The whole stack on a saved map. -->
  <arg name="map" default="$(find-pkg-share ferronav)/maps/flat.yaml" description="The map's YAML file"/>
  <arg name="robot" default="burger" description="burger, waffle, turtlebot4 or jackal"/>
  <arg name="params_file" default="$(find-pkg-share ferronav)/config/$(var robot).yaml" description="Parameters that override the robot's, such as your Nav2 file"/>
  <arg name="namespace" default="/" description="The namespace of every topic, tf included"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>
  <arg name="rviz" default="false" description="Start RViz"/>
  <arg name="single_process" default="false" description="Run all nodes in one process, which saves memory"/>
  <arg name="keepout_mask" default="none" description="The YAML file of a keep-out mask"/>
  <arg name="speed_mask" default="none" description="The YAML file of a speed mask"/>
  <let name="parts" value="$(find-pkg-share ferronav)/launch/parts"/>
  <let name="slam" value="false"/>
  <let name="session" value="none"/>

  <include file="$(var parts)/node.xml" if="$(var single_process)"><arg name="executable" value="stack"/></include>
  <group unless="$(var single_process)">
    <include file="$(var parts)/node.xml"><arg name="executable" value="ekf"/></include>
    <include file="$(var parts)/node.xml"><arg name="executable" value="map_server"/></include>
    <include file="$(var parts)/node.xml"><arg name="executable" value="amcl"/></include>
    <include file="$(var parts)/node.xml"><arg name="executable" value="planner"/></include>
    <include file="$(var parts)/node.xml"><arg name="executable" value="controller"/></include>
    <include file="$(var parts)/node.xml"><arg name="executable" value="navigator"/></include>
  </group>
  <include file="$(var parts)/node.xml"><arg name="executable" value="watchdog"/></include>
  <include file="$(var parts)/mask.xml" unless="$(equals '$(var keepout_mask)' none)">
    <arg name="filter" value="keepout"/>
    <arg name="mask" value="$(var keepout_mask)"/>
  </include>
  <include file="$(var parts)/mask.xml" unless="$(equals '$(var speed_mask)' none)">
    <arg name="filter" value="speed"/>
    <arg name="mask" value="$(var speed_mask)"/>
  </include>
  <include file="$(var parts)/rviz.xml" if="$(var rviz)"/>
</launch>
