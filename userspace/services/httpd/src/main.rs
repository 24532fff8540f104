//! `httpd` by itself. It is also a part of `vehicle-system`.

#![cfg_attr(aboard, no_std, no_main)]

vehicle_sys::entry!(vehicle_httpd::run);
