# TurtleBot 3 Waffle Pi. Keys that are not here keep the defaults in docs/parameters.md.
ekf_filter_node:
  ros__parameters:
    frequency: 30.0

amcl:
  ros__parameters:
    min_particles: 500

mapper:
  ros__parameters:
    resolution: 0.05

planner_server:
  ros__parameters:
    GridBased:
      use_astar: true
      allow_unknown: true
      tolerance: 0.5

global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[[0.069, 0.133], [-0.197, 0.133], [-0.197, -0.133], [0.069, -0.133]]"
      inflation_layer:
        inflation_radius: 0.6
        cost_scaling_factor: 3.0
      obstacle_layer:
        scan:
          obstacle_max_range: 2.5
          raytrace_max_range: 3.0

controller_server:
  ros__parameters:
    controller_frequency: 10.0
    # What the robot can do, which caps the limits of any later file.
    robot_max_vel_x: 0.26
    robot_max_vel_theta: 1.82
    robot_acc_lim_x: 2.5
    robot_acc_lim_theta: 3.2
    FollowPath:
      max_vel_x: 0.26
      max_vel_theta: 1.82
      acc_lim_x: 2.5
      acc_lim_theta: 3.2
      sim_time: 1.2
    goal_checker:
      xy_goal_tolerance: 0.25
      yaw_goal_tolerance: 0.25

local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.069, 0.133], [-0.197, 0.133], [-0.197, -0.133], [0.069, -0.133]]"

bt_navigator:
  ros__parameters:
    replan_frequency: 1.0

sim:
  ros__parameters:
    robot: waffle_pi
