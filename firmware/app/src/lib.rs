//! The SideCharge charger logic, for the board and the twin.
