<!-- The built-in tree for navigate_to_pose. It replans while it drives, and waits while an obstacle
     blocks the only way. It backs out of a dead end, and after any other failure it clears the costmaps, spins,
     backs up and waits in turn. Its numbers are the navigator's parameters. -->
<root BTCPP_format="4" main_tree_to_execute="Main">
  <BehaviorTree ID="Main">
    <RecoveryNode name="Navigate" number_of_retries="{max_recoveries}" headway="1.0">
      <WaitWhileBlocked name="WaitForWay" timeout="{blocked_timeout}" headway="1.0">
        <PipelineSequence name="Drive">
          <PlannerSelector selected_planner="{planner}" default_planner=""/>
          <ControllerSelector selected_controller="{controller}" default_controller=""/>
          <GoalCheckerSelector selected_goal_checker="{goal_checker}" default_goal_checker=""/>
          <RateController name="Replan" hz="{replan_frequency}">
            <Fallback name="Plan">
              <ComputePathToPose goal="{goal}" path="{path}" planner_id="{planner}"/>
              <!-- Whatever a sensor shows in the way may have gone by the time that the robot gets there. -->
              <Sequence name="KeepLastPath">
                <IsFollowingPath/>
                <Inverter>
                  <IsGoalBarredByMap/>
                </Inverter>
              </Sequence>
            </Fallback>
          </RateController>
          <FollowPath path="{path}" controller_id="{controller}" goal_checker_id="{goal_checker}"/>
        </PipelineSequence>
        <!-- An obstacle that is still there is seen again, and the marks of one that has left are gone. -->
        <Sequence name="LookAgain">
          <Sleep msec="500"/>
          <ClearEntireCostmap name="ForgetObstacles" service_name="global_costmap/clear_entirely_global_costmap"
                              is_recovery="false"/>
        </Sequence>
      </WaitWhileBlocked>
      <Sequence name="Recover">
        <WouldARecoveryHelp/>
        <ReactiveFallback name="UnlessGoalUpdated">
          <GoalUpdated/>
          <Fallback>
            <Sequence name="LeaveDeadEnd">
              <IsInDeadEnd/>
              <Parallel success_count="1" failure_count="1">
                <BackOut backup_speed="{backup_speed}" time_allowance="600"/>
                <RetryUntilSuccessful name="UntilItIsOut" num_attempts="-1">
                  <Sequence>
                    <Sleep msec="1000"/>
                    <Fallback>
                      <ComputePathToPose goal="{goal}" path="{path}" planner_id="{planner}"/>
                      <Inverter>
                        <IsInDeadEnd/>
                      </Inverter>
                    </Fallback>
                  </Sequence>
                </RetryUntilSuccessful>
              </Parallel>
            </Sequence>
            <RoundRobin name="Recoveries">
              <Parallel name="ClearCostmaps">
                <ClearEntireCostmap name="ClearGlobal" service_name="global_costmap/clear_entirely_global_costmap"/>
                <ClearEntireCostmap name="ClearLocal" service_name="local_costmap/clear_entirely_local_costmap"
                                    is_recovery="false"/>
              </Parallel>
              <!-- A motion that is cut short may have helped all the same. -->
              <ForceSuccess>
                <Spin spin_dist="{spin_angle}" time_allowance="15"/>
              </ForceSuccess>
              <ForceSuccess>
                <BackUp backup_dist="{backup_distance}" backup_speed="{backup_speed}" time_allowance="15"/>
              </ForceSuccess>
              <Wait wait_duration="{wait_duration}"/>
            </RoundRobin>
          </Fallback>
        </ReactiveFallback>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>
</root>
