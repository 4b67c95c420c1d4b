<launch>
  <!-- Odometry fusion and localisation on a saved map. Nothing here moves the robot. -->
  <include file="$(find-pkg-share ferronav)/launch/parts/localization.py"/>
</launch>
