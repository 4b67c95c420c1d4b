<launch>
  <!-- The whole stack, making its map as it goes. -->
  <include file="$(find-pkg-share ferronav)/launch/parts/slam.py"/>
</launch>
