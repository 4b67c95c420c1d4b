# Refuses a ROS 2 or a Rust that cannot build the package, before anything is compiled. Sets CARGO.
cmake_policy(VERSION 3.20)
set(distributions humble jazzy lyrical)
if(NOT "$ENV{ROS_DISTRO}" IN_LIST distributions)
  message(FATAL_ERROR "ferronav builds on ROS 2 humble, jazzy and lyrical, and ROS_DISTRO is '$ENV{ROS_DISTRO}'. "
    "Source one of those, and build again.")
endif()

file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/../Cargo.toml" least_rust REGEX "^rust-version")
string(REGEX MATCH "[0-9.]+" least_rust "${least_rust}")
# rustup's comes first, since a system's own is often too old.
find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
set(found "there is no cargo")
set(version 0)
if(CARGO)
  execute_process(COMMAND "${CARGO}" --version OUTPUT_VARIABLE version)
  string(REGEX MATCH "[0-9.]+" version "${version} 0")
  set(found "${CARGO} is ${version}")
endif()
if(version VERSION_LESS least_rust)
  unset(CARGO CACHE)
  message(FATAL_ERROR "ferronav needs Rust ${least_rust} or later, and ${found}. On Ubuntu 24.04, run "
    "`sudo apt install rustup && rustup default stable`. Elsewhere, see https://rustup.rs. Then build again.")
endif()
