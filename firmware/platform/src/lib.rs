//! SideCharge boot, image discovery and OTA engine.
