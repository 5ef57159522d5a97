//! Declaring a system's signals.

/// Declares an enum with a variant for each signal, and its function `signals()`, which gives
/// the list that [`System::signals`](crate::System::signals) asks for.
///
/// Each line has the variant, the name that conditions use, and the kind: `Flag`, `Number`, or
/// `State` with the names of its values. Every signal starts at zero.
///
/// ```
/// sidetwin_scenarios::signals! {
///     enum Id {
///         Open "valve.open" Flag,
///         Litres "valve.litres" Number,
///         Mode "valve.mode" State(&["idle", "watering"]),
///     }
/// }
/// assert_eq!(Id::signals()[Id::Mode as usize].show(1.0), "watering");
/// ```
#[macro_export]
macro_rules! signals {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $enum:ident {
            $($(#[$about:meta])* $id:ident $name:literal $kind:ident $(($states:expr))?),* $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug)]
        $visibility enum $enum {
            $(#[doc = concat!("`", $name, "`")] $(#[$about])* $id),*
        }

        impl $enum {
            /// How many signals there are. Any that a system numbers itself come after them.
            #[allow(dead_code)]
            $visibility const COUNT: usize = [$($name),*].len();

            /// The description of each signal, in the order of the variants.
            $visibility fn signals() -> ::std::vec::Vec<$crate::__sim_core::Signal> {
                use $crate::__sim_core::{Signal, SignalKind};
                ::std::vec![$(Signal::new($name, SignalKind::$kind $(($states))?)),*]
            }
        }

        impl ::core::convert::From<$enum> for $crate::__sim_core::SignalId {
            fn from(id: $enum) -> Self {
                Self(id as u16)
            }
        }
    };
}
