//! AWS services and the SideCharge Lambdas for sidetwin.
