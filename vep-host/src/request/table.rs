//! What the user asks of a table of integers. The values stay text until the columns are known.

use crate::choice::Expected;

/// Values for one column, or without a name for each that they may concern.
#[derive(Clone, Debug, PartialEq)]
pub struct Named {
    pub name: Option<String>,
    pub values: Vec<String>,
}

#[derive(Clone, Default)]
pub struct TableChoice {
    pub is_asked: bool,
    pub tolerances: Vec<Named>,
    pub steps: Vec<Named>,
    pub breakpoints: Vec<Named>,
}

impl Named {
    /// Such as `0.1`, or `x=0,10,25,y=1,2`. Only the first name may hold commas.
    pub fn parse_list(text: &str) -> Result<Vec<Self>, Expected> {
        let named = |name: Option<&str>, values: &str| Self {
            name: name.map(String::from),
            values: values.split(',').map(String::from).collect(),
        };
        let Some((mut name, mut rest)) = text.split_once('=') else {
            return Ok(vec![named(None, text)]);
        };
        let mut all = Vec::new();
        while let Some((before, after)) = rest.split_once('=') {
            let (values, next) = before.rsplit_once(',').ok_or_else(expected)?;
            all.push(named(Some(name), values));
            (name, rest) = (next, after);
        }
        all.push(named(Some(name), rest));
        Ok(all)
    }

    /// The same, where every value needs a name.
    pub fn parse_named_list(text: &str) -> Result<Vec<Self>, Expected> {
        let all = Self::parse_list(text)?;
        all.iter()
            .all(|own| own.name.is_some())
            .then_some(all)
            .ok_or_else(expected)
    }
}

fn expected() -> Expected {
    Expected("a column's name, = and its numbers, such as x=1,y=0.01".to_owned())
}

impl TableChoice {
    /// The key of an option that only a table takes, if one was given.
    pub fn given(&self) -> Option<&'static str> {
        let all = [
            ("tolerance", &self.tolerances),
            ("step", &self.steps),
            ("breakpoints", &self.breakpoints),
        ];
        all.into_iter()
            .find(|(_, given)| !given.is_empty())
            .map(|(key, _)| key)
    }
}

#[test]
fn a_list_is_cut_at_the_last_comma_before_each_name() {
    let found = Named::parse_named_list("load, net=0,10,y=-1").ok().unwrap();
    let found: Vec<_> = found
        .iter()
        .map(|own| (own.name.as_deref(), own.values.join("|")))
        .collect();
    assert_eq!(
        found,
        [(Some("load, net"), "0|10".into()), (Some("y"), "-1".into())]
    );
    assert!(
        ["0.1", "x=1=2"]
            .iter()
            .all(|text| Named::parse_named_list(text).is_err())
    );
}
