# A car of 0.8 by 0.44 m with a turning radius of 0.8 m.
controller_server:
  ros__parameters:
    FollowPath:
      plugin: ferronav::Dwa
      min_turning_radius: 0.8
      max_vel_x: 0.5
      max_vel_theta: 1.0
      acc_lim_x: 1.0
      decel_lim_x: -1.0
      acc_lim_theta: 2.0
local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.65, 0.22], [-0.15, 0.22], [-0.15, -0.22], [0.65, -0.22]]"
global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[[0.65, 0.22], [-0.15, 0.22], [-0.15, -0.22], [0.65, -0.22]]"
