# An omnidirectional base of 0.7 by 0.5 m.
controller_server:
  ros__parameters:
    FollowPath:
      plugin: ferronav::Dwa
      max_vel_x: 0.5
      max_vel_theta: 1.0
      acc_lim_x: 1.0
      decel_lim_x: -1.0
      acc_lim_theta: 2.0
      max_vel_y: 0.4
      acc_lim_y: 1.0
local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.35, 0.25], [-0.35, 0.25], [-0.35, -0.25], [0.35, -0.25]]"
global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[[0.35, 0.25], [-0.35, 0.25], [-0.35, -0.25], [0.35, -0.25]]"
