//! Typed, documented and validated settings.
//!
//! ```
//! sleuth_plugin::choice! {
//!     /// Where values come from.
//!     pub enum Reference {
//!         /// The LP relaxation.
//!         Lp = "lp",
//!         /// The best solution.
//!         Incumbent = "incumbent",
//!     }
//! }
//!
//! sleuth_plugin::settings! {
//!     /// The settings of my heuristic.
//!     pub struct Settings {
//!         /// The share of variables to fix.
//!         share: f64 = 0.5, within 0.0..=1.0;
//!         /// The point to fix them at: "lp" or "incumbent".
//!         reference: Reference = Reference::Lp;
//!     }
//! }
//!
//! use sleuth_plugin::settings::{Table, Value};
//! let mut settings = Settings::default();
//! assert!(settings.set("share", &Value::Real(2.0)).is_err());
//! settings.set("reference", &Value::Text("incumbent".into())).unwrap();
//! assert_eq!(settings.reference, Reference::Incumbent);
//! ```

use std::any::Any;

/// A value as a settings file holds it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `true` or `false`.
    Bool(bool),
    /// An integer.
    Integer(i64),
    /// Any number, or infinity.
    Real(f64),
    /// A string.
    Text(String),
    /// A list of strings.
    List(Vec<String>),
}

/// One setting, as `sleuth settings` lists it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Its key within its table.
    pub key: &'static str,
    /// Its meaning.
    pub doc: String,
    /// Its present value.
    pub value: Value,
}

impl Entry {
    /// An entry whose meaning is given as the lines of a doc comment.
    pub fn new(key: &'static str, doc: &[&str], value: Value) -> Self {
        Self { key, doc: doc.iter().map(|line| line.trim()).collect::<Vec<_>>().join(" "), value }
    }
}

/// A struct of settings. [`settings!`](crate::settings!) implements this; `()` is the empty one.
pub trait Table: Any + Send + Sync {
    /// Every setting.
    fn entries(&self) -> Vec<Entry>;

    /// Changes one setting. The error says what was expected, as in "must be true or false".
    fn set(&mut self, key: &str, value: &Value) -> Result<(), String>;

    /// A copy.
    fn boxed(&self) -> Box<dyn Table>;
}

impl Table for () {
    fn entries(&self) -> Vec<Entry> {
        Vec::new()
    }

    fn set(&mut self, _: &str, _: &Value) -> Result<(), String> {
        Err("is not a setting".into())
    }

    fn boxed(&self) -> Box<dyn Table> {
        Box::new(())
    }
}

impl Clone for Box<dyn Table> {
    fn clone(&self) -> Self {
        self.boxed()
    }
}

/// A type that a setting can have.
pub trait Setting: Sized {
    /// The value for a settings file.
    fn to_value(&self) -> Value;

    /// Reads a value. The error says what was expected.
    fn from_value(value: &Value) -> Result<Self, String>;
}

impl Setting for bool {
    fn to_value(&self) -> Value {
        Value::Bool(*self)
    }

    fn from_value(value: &Value) -> Result<Self, String> {
        if let Value::Bool(flag) = *value { Ok(flag) } else { Err("must be true or false".into()) }
    }
}

impl Setting for f64 {
    fn to_value(&self) -> Value {
        Value::Real(*self)
    }

    fn from_value(value: &Value) -> Result<Self, String> {
        match *value {
            Value::Real(number) if !number.is_nan() => Ok(number),
            Value::Integer(number) => Ok(number as f64),
            _ => Err("must be a number".into()),
        }
    }
}

/// The largest value of each type stands for "no limit", and is written `inf`.
macro_rules! integer_setting {
    ($($type:ty),*) => {$(
        impl Setting for $type {
            fn to_value(&self) -> Value {
                if *self == Self::MAX { Value::Real(f64::INFINITY) } else { Value::Integer(*self as i64) }
            }

            fn from_value(value: &Value) -> Result<Self, String> {
                let integer = match *value {
                    Value::Real(f64::INFINITY) => return Ok(Self::MAX),
                    Value::Real(number) if number.fract() == 0.0 => Some(number as i64),
                    Value::Integer(number) => Some(number),
                    _ => None,
                };
                let integer = integer.ok_or("must be a whole number")?;
                Self::try_from(integer).map_err(|_| format!("must be from {} to {}", Self::MIN, Self::MAX))
            }
        }
    )*};
}
integer_setting!(i64, u32, u64, usize);

impl Setting for String {
    fn to_value(&self) -> Value {
        Value::Text(self.clone())
    }

    fn from_value(value: &Value) -> Result<Self, String> {
        if let Value::Text(text) = value { Ok(text.clone()) } else { Err("must be a string".into()) }
    }
}

impl Setting for Vec<String> {
    fn to_value(&self) -> Value {
        Value::List(self.clone())
    }

    fn from_value(value: &Value) -> Result<Self, String> {
        match value {
            Value::List(items) => Ok(items.clone()),
            Value::Text(text) => Ok(text.split(',').map(|item| item.trim().to_owned()).collect()),
            _ => Err("must be a list of strings".into()),
        }
    }
}

/// Declares a struct of settings, with a meaning, a default and, if wanted, a range for each field.
/// See the [`settings`](mod@crate::settings) module for an example.
#[macro_export]
macro_rules! settings {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[doc = $doc:literal])+ $field:ident: $type:ty = $default:expr $(, within $range:expr)?;)+
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug)]
        $visibility struct $name {
            $($(#[doc = $doc])+ pub $field: $type,)+
        }

        impl ::std::default::Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)+ }
            }
        }

        impl $crate::settings::Table for $name {
            fn entries(&self) -> ::std::vec::Vec<$crate::settings::Entry> {
                use $crate::settings::{Entry, Setting};
                vec![$(Entry::new(stringify!($field), &[$($doc),+], Setting::to_value(&self.$field))),+]
            }

            fn set(&mut self, key: &str, value: &$crate::settings::Value) -> ::std::result::Result<(), String> {
                match key {
                    $(stringify!($field) => {
                        let value: $type = $crate::settings::Setting::from_value(value)?;
                        $(
                            let range: ::std::ops::RangeInclusive<$type> = $range;
                            if !range.contains(&value) {
                                return Err(format!("must be from {} to {}", range.start(), range.end()));
                            }
                        )?
                        self.$field = value;
                        Ok(())
                    })+
                    _ => Err("is not a setting".into()),
                }
            }

            fn boxed(&self) -> ::std::boxed::Box<dyn $crate::settings::Table> {
                ::std::boxed::Box::new(self.clone())
            }
        }
    };
}

/// Declares an enum that a setting chooses from by name.
/// See the [`settings`](mod@crate::settings) module for an example.
#[macro_export]
macro_rules! choice {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $name:ident { $($(#[$doc:meta])* $variant:ident = $word:literal),+ $(,)? }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility enum $name { $($(#[$doc])* $variant),+ }

        impl $crate::settings::Setting for $name {
            fn to_value(&self) -> $crate::settings::Value {
                $crate::settings::Value::Text(match self { $(Self::$variant => $word),+ }.into())
            }

            fn from_value(value: &$crate::settings::Value) -> ::std::result::Result<Self, String> {
                match value {
                    $($crate::settings::Value::Text(text) if text == $word => Ok(Self::$variant),)+
                    _ => Err(format!("must be one of {}", [$(concat!("\"", $word, "\"")),+].join(", "))),
                }
            }
        }
    };
}
