//! AArch64's outlined atomics: the helpers, such as `__aarch64_ldadd4_acq`, that compilers call in the place of an update.
//!
//! A helper asks at run time whether the processor has the LSE instructions, and otherwise uses a loop of exclusives. The
//! compiled code must be right in both cases.

#[derive(Clone, Copy)]
pub enum Outlined {
    Exclusives,
    Lse,
}

/// Each has the instruction that computes the new value, if the loop needs one.
const OPERATIONS: [(&str, &str); 6] =
    [("cas", ""), ("swp", ""), ("ldadd", "add"), ("ldclr", "bic"), ("ldeor", "eor"), ("ldset", "orr")];

impl Outlined {
    /// Gives the code of the helper with this name, if there is one. It uses only the registers that a call may change.
    pub fn body(self, name: &str) -> Option<Vec<String>> {
        let (stem, ordering) = name.strip_prefix("__aarch64_")?.split_once('_')?;
        let (operation, bytes) = stem.split_at_checked(stem.len().checked_sub(1)?)?;
        let &(operation, arithmetic) = OPERATIONS.iter().find(|(known, _)| *known == operation)?;
        let (size, r) = match bytes {
            "1" => ("b", 'w'),
            "2" => ("h", 'w'),
            "4" => ("", 'w'),
            "8" => ("", 'x'),
            _ => return None,
        };
        let (a, l) = match ordering {
            "relax" => ("", ""),
            "acq" => ("a", ""),
            "rel" => ("", "l"),
            "acq_rel" => ("a", "l"),
            _ => return None,
        };
        let (load, store) = (format!("ld{a}xr{size}"), format!("st{l}xr{size}"));
        let code = match (self, operation) {
            (Outlined::Lse, "cas") => format!("cas{a}{l}{size} {r}0, {r}1, [x2]"),
            (Outlined::Lse, _) => format!("{operation}{a}{l}{size} {r}0, {r}0, [x1]"),
            (_, "cas") => {
                let copy = if size.is_empty() { "mov".into() } else { format!("uxt{size}") };
                format!(
                    "{copy} {r}16, {r}0;8:;{load} {r}0, [x2];cmp {r}0, {r}16;b.ne 9f;{store} w17, {r}1, [x2];cbnz w17, 8b;9:"
                )
            }
            (_, "swp") => {
                format!("mov {r}16, {r}0;8:;{load} {r}0, [x1];{store} w17, {r}16, [x1];cbnz w17, 8b")
            }
            _ => format!(
                "mov {r}16, {r}0;8:;{load} {r}0, [x1];{arithmetic} {r}17, {r}0, {r}16;{store} w15, {r}17, [x1];cbnz w15, 8b"
            ),
        };
        Some(code.split(';').map(String::from).collect())
    }
}
