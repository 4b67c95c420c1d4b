//! The one place where a layout is stated is a `layouts!` block. The struct, its wire form, its definition in a bag,
//! and the stand-in packages all follow from that.

/// A message type's name, as `package/Type`, and the lines of its definition.
pub(crate) type Definition = (&'static str, Vec<String>);

/// A type that a message's field can have.
pub(crate) trait Layout {
    /// What ROS calls it. A part of a service or an action has no name, and its fields stand in its place.
    fn ros_type() -> Option<String>;

    /// The lines of its own definition.
    fn fields() -> Vec<String> {
        Vec::new()
    }

    /// Adds the definitions of the messages that it is made of.
    fn define(_definitions: &mut Vec<Definition>) {}

    /// The lines for a field of this type.
    fn as_field(name: &str) -> Vec<String> {
        Self::ros_type().map_or_else(Self::fields, |ros_type| vec![format!("{ros_type} {name}")])
    }
}

/// Declares public structs with public fields, in wire order. A message's ROS name follows its own. A field whose
/// name or type differs in ROS has its line of the definition after `=`.
macro_rules! layouts {
    ($($(#[$doc:meta])* $name:ident $(= $ros_name:literal)? { $($field:ident: $type:ty $(= $line:literal)?),* $(,)? })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[allow(missing_docs, reason = "the fields are those of the ROS definition")]
        pub struct $name { $(pub $field: $type),* }

        impl $crate::layout::Layout for $name {
            fn ros_type() -> Option<String> {
                None$(.or(Some($ros_name.into())))?
            }

            fn fields() -> Vec<String> {
                let lines = [$(None$(.or(Some(vec![$line.into()])))?
                    .unwrap_or_else(|| <$type as $crate::layout::Layout>::as_field(stringify!($field)))),*];
                lines.concat().into_iter().filter(|line: &String| !line.is_empty()).collect()
            }

            fn define(definitions: &mut Vec<$crate::layout::Definition>) {
                $(definitions.push(($ros_name, Self::fields()));)?
                $(<$type as $crate::layout::Layout>::define(definitions);)*
            }
        }
    )*};
}

/// Declares the constants of a definition, and `ALL`, which lists them by name.
macro_rules! constants {
    ($type:ty: $($(#[$doc:meta])* $name:ident = $value:literal),* $(,)?) => {
        $($(#[$doc])* pub const $name: $type = $value;)*
        pub(crate) const ALL: &'static [(&'static str, u16)] = &[$((stringify!($name), $value)),*];
    };
}

macro_rules! primitives {
    ($($type:ty = $name:literal),* $(,)?) => {$(
        impl Layout for $type {
            fn ros_type() -> Option<String> {
                Some($name.into())
            }
        }
    )*};
}

primitives! {
    bool = "bool", i8 = "int8", u8 = "uint8", i16 = "int16", u16 = "uint16", i32 = "int32", u32 = "uint32",
    f32 = "float32", f64 = "float64", String = "string", serde_bytes::ByteBuf = "uint8[]",
}

impl<T: Layout> Layout for Vec<T> {
    fn ros_type() -> Option<String> {
        T::ros_type().map(|item| format!("{item}[]"))
    }

    fn define(definitions: &mut Vec<Definition>) {
        T::define(definitions);
    }
}
