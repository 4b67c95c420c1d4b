//! What is loaded, and what is refused with its line.

use ferronav_behavior::{Blackboard, NAVIGATE_THROUGH_POSES, NAVIGATE_TO_POSE, Tree, Value};

fn refusal(xml: &str) -> String {
    Tree::load(xml, Blackboard::default()).err().map(|error| error.to_string()).unwrap_or_default()
}

/// A file with `body` on its third line.
fn file(body: &str) -> String {
    format!("<root BTCPP_format='4'>\n<BehaviorTree ID='Main'>\n{body}\n</BehaviorTree>\n</root>")
}

#[test]
fn a_bad_node_or_port_is_refused_with_its_line() {
    for (body, cause) in [
        ("<Spn/>", "there is no node Spn (did you mean Spin?)"),
        ("<Action ID='Dock'/>", "there is no node Dock"),
        ("<Wait seconds='1'/>", "Wait has no port seconds; its ports are wait_duration"),
        ("<Wait wait_duration='soon'/>", "Wait: wait_duration is `soon`; it must be a number"),
        ("<Wait wait_duration='nan'/>", "Wait: wait_duration is NaN; it must be from 0"),
        ("<RateController hz='0'><AlwaysSuccess/></RateController>", "RateController: hz is 0; it must be from"),
        ("<FollowPath/>", "FollowPath: the port path is missing"),
        ("<FollowPath path='{goal}'/>", "FollowPath: path must be a path, and {goal} is a pose"),
        ("<FollowPath path='{plan}'/>", "nothing sets {plan}"),
        ("<ComputePathToPose goal='{goal}' path='path'/>", "ComputePathToPose: path is written to"),
        ("<ComputePathToPose goal='0;odom;1;2;0;0;0;0;1'/>", "ComputePathToPose: goal is `0;odom;"),
        ("<Spin server_name='twirl'/>", "Spin: server_name is `twirl`; it must be spin"),
        ("<Spin _skipIf='a'/>", "Spin has _skipIf, and scripts are not supported"),
        ("<Sequence/>", "the number of children of Sequence is 0"),
        ("<RecoveryNode><Spin/></RecoveryNode>", "the number of children of RecoveryNode is 1; it must be 2"),
        ("<Parallel success_count='2'><Spin/></Parallel>", "Parallel: success_count is 2"),
        ("<SubTree ID='Other'/>", "no tree has the ID `Other`"),
        ("<SubTree ID='Main'/>", "the nodes nest over 64 deep, as they do if a tree holds itself"),
        ("<Spin name='&twice;'/>", "not valid XML"),
        ("<Spin a='1' a='2'/>", "not valid XML"),
    ] {
        for ending in ["\n", "\r\n", "\r"] {
            let refusal = refusal(&file(body).replace('\n', ending));
            assert!(refusal.starts_with(&format!("line 3: {cause}")), "{body}: {refusal}");
        }
    }
}

#[test]
fn a_file_that_is_no_tree_or_is_too_large_is_refused() {
    let deep = "<Inverter>".repeat(100_000);
    let doubling: String = (0..20)
        .map(|n| {
            format!(
                "<BehaviorTree ID='{n}'><Sequence>{0}{0}</Sequence></BehaviorTree>",
                format!("<SubTree ID='{}'/>", n + 1)
            )
        })
        .collect();
    let last = "<BehaviorTree ID='20'><Spin/></BehaviorTree>";
    for (xml, cause) in [
        (String::new(), "it has no element"),
        ("<launch/>".into(), "this is no behaviour tree"),
        ("<root/>".into(), "there is no <BehaviorTree>"),
        ("<root>\n<BehaviorTree>".into(), "line 2: <BehaviorTree> is never closed"),
        ("<root BTCPP_format='5'/>".into(), "it must be 3 or 4"),
        ("<root><include path='/etc/hosts'/></root>".into(), "<include> is not supported"),
        ("\n<!DOCTYPE root [<!ENTITY a 'b'>]><root/>".into(), "line 2: a DOCTYPE is not allowed"),
        (file(&deep), "nest over 64 deep"),
        (" ".repeat(2 << 20), "over 1 MiB"),
        (format!("<root main_tree_to_execute='0'>{doubling}{last}</root>"), "over 1000 nodes"),
        (format!("<root>{doubling}</root>"), "main_tree_to_execute must name one"),
    ] {
        assert!(refusal(&xml).contains(cause), "{cause}: {}", refusal(&xml));
    }
}

#[test]
fn what_an_editor_or_version_3_writes_is_loaded() {
    let xml = r#"<?xml version="1.0"?>
        <root main_tree_to_execute="Main">
          <!-- Drawn -- by hand. -->
          <BehaviorTree ID="Main">
            <Control ID="SequenceStar" name="a &amp; b">
              <Decorator ID="RetryUntilSuccesful" num_attempts="2">
                <Action ID="ComputePathToPose" goal="${goal}" path="{path}" server_timeout="10"/>
              </Decorator>
              <Parallel success_threshold="1"><SubTree ID="Follow" route="path"/></Parallel>
            </Control>
          </BehaviorTree>
          <BehaviorTree ID="Follow"><FollowPath path="{route}"/></BehaviorTree>
          <TreeNodesModel><Action ID="FollowPath"><input_port name="path">The path</input_port></Action></TreeNodesModel>
        </root>"#;
    assert_eq!(refusal(xml), "");
    assert_eq!(refusal(&xml.replace(" route=\"path\"", "")), "line 12: nothing sets {route}");
}

#[test]
fn only_the_built_in_tree_through_poses_reads_them_all() {
    let mut numbers = Blackboard::default();
    let keys = "max_recoveries replan_frequency blocked_timeout spin_angle backup_distance backup_speed wait_duration";
    for key in keys.split(' ') {
        numbers.set(key, Value::Number(1.0));
    }
    let reads_goals = |xml| Tree::load(xml, numbers.clone()).unwrap().reads_goals();
    assert_eq!([NAVIGATE_TO_POSE, NAVIGATE_THROUGH_POSES].map(reads_goals), [false, true]);
}
