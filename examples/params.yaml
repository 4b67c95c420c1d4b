# The example's plugins come first, so they serve the goals that name none. The built-in ones can still be named.
planner_server:
  ros__parameters:
    planner_plugins: [Flood, GridBased]
    Flood:
      plugin: example::FloodPlanner
      margin: 0.1

controller_server:
  ros__parameters:
    controller_plugins: [Carrot, FollowPath]
    Carrot:
      plugin: example::CarrotController
      lookahead: 0.3
      gain: 2.0
