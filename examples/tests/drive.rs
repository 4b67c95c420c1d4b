//! The example runs as the manual says.

use std::process::Command;

#[test]
fn the_examples_plugins_take_the_robot_to_both_goals() {
    let output = Command::new(env!("CARGO_BIN_EXE_example_sim")).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{text}{}", String::from_utf8_lossy(&output.stderr));
    assert!(!text.contains("note:"), "a built-in algorithm stood in:\n{text}");
    let misses =
        text.lines().filter_map(|line| line.strip_prefix("The robot is ")?.split(' ').next()?.parse::<f64>().ok());
    assert_eq!(misses.filter(|&miss| miss < 0.25).count(), 2, "{text}");
}
