<launch>
  <!-- A simulated robot, in place of a real one's drivers. Launch navigation or SLAM beside it. -->
  <include file="$(find-pkg-share ferronav)/launch/parts/sim.py"/>
</launch>
