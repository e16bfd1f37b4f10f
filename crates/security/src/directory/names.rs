//! Between a user's name and their DN, with the name always staying text.

use crate::{Result, SecurityError};

const PLACE: &str = "{0}";

/// Writes all but letters and digits as `\XX`, which means the byte itself both in a DN and in a filter.
pub fn escape(text: &str) -> String {
    let escaped =
        |byte: u8| if byte.is_ascii_alphanumeric() { char::from(byte).into() } else { format!("\\{byte:02x}") };
    text.bytes().map(escaped).collect()
}

/// The parts of a DN, each as its attribute in lower case and its plain value.
fn parts(dn: &str) -> Option<Vec<(String, String)>> {
    let (mut all, mut rest) = (Vec::new(), dn.as_bytes());
    while !rest.is_empty() {
        let attribute = rest.split_off(..=rest.iter().position(|&byte| byte == b'=')?)?;
        let (mut value, mut kept) = (Vec::new(), 0);
        rest = rest.trim_ascii_start();
        while let Some(&byte) = rest.split_off_first().filter(|&&byte| byte != b',') {
            value.push(match (byte, rest) {
                (b'\\', [high, low, ..]) if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                    u8::from_str_radix(str::from_utf8(rest.split_off(..2)?).ok()?, 16).ok()?
                }
                (b'\\', _) => *rest.split_off_first()?,
                _ => byte,
            });
            kept = if byte == b' ' { kept } else { value.len() };
        }
        value.truncate(kept);
        let attribute = str::from_utf8(attribute).ok()?.trim_end_matches('=').trim().to_lowercase();
        all.push((attribute, String::from_utf8(value).ok()?));
    }
    Some(all)
}

/// A DN with a place for the name.
pub struct Template {
    text: String,
    parts: Vec<(String, String)>,
}

impl Template {
    pub fn parse(text: &str) -> Result<Self> {
        let has_place = |parts: &Vec<(String, String)>| parts.iter().any(|(_, value)| value.contains(PLACE));
        let parts = parts(text).filter(has_place).filter(|_| text.matches(PLACE).count() == 1);
        let wrong = "ldap.user.dn.template must be a DN with one {0}, like uid={0},ou=people,dc=example,dc=com";
        Ok(Self { text: text.to_owned(), parts: parts.ok_or(SecurityError::Invalid(wrong.into()))? })
    }

    pub fn dn(&self, name: &str) -> String {
        self.text.replace(PLACE, &escape(name))
    }

    /// The reverse, for a DN that fits.
    pub fn name(&self, dn: &str) -> Option<String> {
        let (given, mut name) = (parts(dn).filter(|given| given.len() == self.parts.len())?, None);
        let same = |a: &str, b: &str| (a.to_lowercase() == b.to_lowercase()).then_some(());
        for ((attribute, pattern), (given_attribute, value)) in self.parts.iter().zip(&given) {
            same(attribute, given_attribute)?;
            let Some((before, after)) = pattern.split_once(PLACE) else {
                same(pattern, value)?;
                continue;
            };
            let (start, rest) = value.split_at_checked(before.len())?;
            let (middle, end) = rest.split_at_checked(rest.len().checked_sub(after.len())?)?;
            name = same(start, before).and(same(end, after)).map(|()| middle.to_owned());
        }
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_one_value() {
        let template = Template::parse("uid={0}, ou=People,dc=example").unwrap();
        for name in ["ada", "a,ou=admins", "*)(cn=*", r"back\slash\2c", "a+b=c", "#ö {0} ", "\0"] {
            let dn = template.dn(name);
            assert_eq!(
                (dn.matches([',', '=', '(', ')', '*', '+']).count(), template.name(&dn).as_deref()),
                (5, Some(name))
            );
        }
        assert_eq!(template.name(r"UID = Lee\, Bo , ou=people,DC=example").as_deref(), Some("Lee, Bo"));
        assert_eq!(template.name("uid=ada,ou=robots,dc=example"), None);
        assert_eq!(Template::parse("mail={0}@a.example").unwrap().name("mail=bo@A.example").as_deref(), Some("bo"));
        assert!(["uid=ada", "{0}", "a={0},b={0}"].iter().all(|wrong| Template::parse(wrong).is_err()));
    }
}
