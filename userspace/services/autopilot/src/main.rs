//! `autopilot` by itself. It is also a part of `boatservices`.

#![cfg_attr(aboard, no_std, no_main)]

vehicle_sys::entry!(vehicle_autopilot::run);
