//! The robot never drives into anything that it could have known about, whatever is wrong with it.

mod active_localization;
mod blindness;
mod bodies;
mod body;
mod clients;
mod commands;
mod contacts;
mod landmarks;
mod latency;
mod maps;
mod masks;
mod methods;
mod own_robot;
mod people;
mod plugins;
mod returns;
mod rig;
mod scan_timing;
mod sources;
mod zones;
