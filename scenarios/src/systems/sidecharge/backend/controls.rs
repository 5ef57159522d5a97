//! What a scenario's steps do to an AWS account, be it our model's or a team's.

use sidetwin_cloud_model::python::Account;
use sidetwin_cloud_model::{Cloud, Faults};

use super::Effect;

/// What a scenario can change in an account.
pub(in crate::systems::sidecharge) trait Controls {
    fn set_moer(&mut self, percent: u8);
    fn set_watttime_down(&mut self, down: bool);
    fn set_region_down(&mut self, down: bool);
    fn set_faults(&mut self, faults: Faults);
}

/// Both kinds of account have methods of their own with these names.
macro_rules! forward_controls {
    ($account:ty) => {
        impl Controls for $account {
            fn set_moer(&mut self, percent: u8) {
                <$account>::set_moer(self, percent);
            }

            fn set_watttime_down(&mut self, down: bool) {
                <$account>::set_watttime_down(self, down);
            }

            fn set_region_down(&mut self, down: bool) {
                <$account>::set_region_down(self, down);
            }

            fn set_faults(&mut self, faults: Faults) {
                <$account>::set_faults(self, faults);
            }
        }
    };
}

forward_controls!(Cloud);
forward_controls!(Account);

/// Makes the change that `effect` has on an account, if it has one.
pub(in crate::systems::sidecharge) fn apply_to_cloud(effect: &Effect, cloud: &mut impl Controls) {
    match effect {
        Effect::Moer(percent) => cloud.set_moer(*percent),
        Effect::WattTimeDown(down) => cloud.set_watttime_down(*down),
        Effect::RegionDown(down) => cloud.set_region_down(*down),
        Effect::AwsFaults(faults) => cloud.set_faults(faults.clone()),
        Effect::Heal(_) => {
            cloud.set_region_down(false);
            cloud.set_watttime_down(false);
            cloud.set_faults(Faults::default());
        }
        _ => {}
    }
}
