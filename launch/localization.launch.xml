<launch>
  <!-- Odometry fusion and localisation on a saved map. Nothing here moves the robot. -->
  <arg name="map" default="$(find-pkg-share ferronav)/maps/flat.yaml" description="The map's YAML file"/>
  <arg name="robot" default="burger" description="burger, waffle, turtlebot4 or jackal"/>
  <arg name="params_file" default="$(find-pkg-share ferronav)/config/$(var robot).yaml" description="Parameters that override the robot's, such as your Nav2 file"/>
  <arg name="namespace" default="/" description="The namespace of every topic, tf included"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>
  <arg name="rviz" default="false" description="Start RViz"/>
  <let name="parts" value="$(find-pkg-share ferronav)/launch/parts"/>
  <let name="slam" value="false"/>
  <let name="session" value="none"/>

  <include file="$(var parts)/node.xml"><arg name="executable" value="ekf"/></include>
  <include file="$(var parts)/node.xml"><arg name="executable" value="map_server"/></include>
  <include file="$(var parts)/node.xml"><arg name="executable" value="amcl"/></include>
  <include file="$(var parts)/rviz.xml" if="$(var rviz)"/>
</launch>
