<launch>
  <!-- The whole stack on a saved map. -->
  <include file="$(find-pkg-share ferronav)/launch/parts/navigation.py"/>
</launch>
