# Clearpath Jackal. Keys that are not here keep the defaults in docs/parameters.md.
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
      footprint: "[[0.229, 0.208], [-0.229, 0.208], [-0.229, -0.208], [0.229, -0.208]]"
      inflation_layer:
        inflation_radius: 0.7
        cost_scaling_factor: 3.0
      obstacle_layer:
        scan:
          obstacle_max_range: 6.0
          raytrace_max_range: 6.5
          inf_is_valid: true

controller_server:
  ros__parameters:
    controller_frequency: 20.0
    # What the robot can do, which caps the limits of any later file.
    robot_max_vel_x: 2.0
    robot_max_vel_theta: 2.0
    robot_acc_lim_x: 2.5
    robot_acc_lim_theta: 4.0
    FollowPath:
      max_vel_x: 2.0
      max_vel_theta: 2.0
      acc_lim_x: 2.5
      acc_lim_theta: 4.0
      sim_time: 0.7
    goal_checker:
      xy_goal_tolerance: 0.25
      yaw_goal_tolerance: 0.25

local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.229, 0.208], [-0.229, 0.208], [-0.229, -0.208], [0.229, -0.208]]"
      obstacle_layer:
        scan:
          obstacle_max_range: 6.0
          raytrace_max_range: 6.5
          inf_is_valid: true

bt_navigator:
  ros__parameters:
    replan_frequency: 2.0

sim:
  ros__parameters:
    robot: jackal
