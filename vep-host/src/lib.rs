//! What every host of vep needs, whether a terminal or Python is in front of it. It is not part of
//! the interface, and changes with any release.
//!
//! A front end supplies a [`Source`](frame::Source) of rows and a [`FrontEnd`](front::FrontEnd),
//! which spells its options and passes notices on. Data then takes one of two ways:
//!
//! - To fit: source → [`dataset`] → [`fit`], as the [`request`] says → model → [`summary`].
//! - To use a model: source → [`rows`] → [`results`], [`replay`], [`scores`] or [`report`]. [`linear`]
//!   needs no rows. For a [`fleet`], the rows also bring their devices.
//!
//! Both ways read a column by the same rules: [`cell`] for one value, [`schema`] for a column, and
//! [`timeline`] for the time in a log.

pub mod cell;
pub mod choice;
pub mod compare;
pub mod dataset;
pub mod export;
pub mod fit;
pub mod fleet;
pub mod frame;
pub mod front;
pub mod linear;
pub mod model;
pub mod replay;
pub mod report;
pub mod request;
pub mod results;
pub mod rows;
pub mod schema;
pub mod scores;
pub mod summary;
pub mod text;
pub mod timeline;
