# A cart of 1.4 by 0.6 m with its axle at the front.
controller_server:
  ros__parameters:
    FollowPath:
      plugin: ferronav::Dwa
      max_vel_x: 0.5
      max_vel_theta: 1.0
      acc_lim_x: 1.0
      decel_lim_x: -1.0
      acc_lim_theta: 2.0
local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.2, 0.3], [-1.2, 0.3], [-1.2, -0.3], [0.2, -0.3]]"
global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[[0.2, 0.3], [-1.2, 0.3], [-1.2, -0.3], [0.2, -0.3]]"
