<launch>
  <!-- A simulated robot, in place of a real one's drivers. Launch navigation or SLAM beside it. -->
  <arg name="map" default="$(find-pkg-share ferronav)/maps/flat.yaml" description="The world, as a map's YAML file"/>
  <arg name="world" default="$(var map)" description="Another name for map"/>
  <arg name="hidden" default="none" description="Obstacles below the laser, as a map's YAML file"/>
  <arg name="robot" default="burger" description="burger, waffle, turtlebot4 or jackal"/>
  <arg name="x" default="0.0" description="Where the robot starts, m"/>
  <arg name="y" default="0.0" description="Where the robot starts, m"/>
  <arg name="yaw" default="0.0" description="Its heading, rad"/>
  <arg name="params_file" default="$(find-pkg-share ferronav)/config/$(var robot).yaml" description="Parameters that override the robot's"/>
  <arg name="namespace" default="/" description="The namespace of every topic, tf included"/>
  <arg name="use_sim_time" default="false" description="Publish /clock, and run on it"/>
  <arg name="real_time_factor" default="1.0" description="How fast that clock runs"/>
  <arg name="enable_stamped_cmd_vel" default="false" description="Take TwistStamped and not Twist"/>
  <arg name="rviz" default="false" description="Start RViz"/>

  <node pkg="ferronav" exec="sim" namespace="$(var namespace)" output="screen">
    <param from="$(find-pkg-share ferronav)/config/$(var robot).yaml"/>
    <param from="$(var params_file)"/>
    <param name="world" value="$(var world)"/>
    <param name="hidden" value="$(var hidden)"/>
    <param name="start.x" value="$(var x)"/>
    <param name="start.y" value="$(var y)"/>
    <param name="start.yaw" value="$(var yaw)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="real_time_factor" value="$(var real_time_factor)"/>
    <param name="enable_stamped_cmd_vel" value="$(var enable_stamped_cmd_vel)"/>
    <remap from="/tf" to="tf"/>
    <remap from="/tf_static" to="tf_static"/>
  </node>
  <include file="$(find-pkg-share ferronav)/launch/parts/rviz.xml" if="$(var rviz)"/>
</launch>
