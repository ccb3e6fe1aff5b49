//! Proposing bends, from the ELBO's gradient in each row's features and target.

use super::start::{change_target, standardise};
use crate::data::ColumnKind;
use crate::inference::Learn;
use crate::kernel::{Coordinate, USUAL_DEVIATIONS};
use crate::real::{Float, sqrt};
use crate::statistics::{mean, sorted};
use crate::task::Task;
use crate::train::draft::Draft;
use crate::train::policy::{
    BLOCKS, END_BEND_BLOCKS, FINEST, FIRST_STRETCH, INSIDE_BEND_BLOCKS, INSIDE_BEND_MARGIN,
    RANKED_PROPOSALS, TARGET_BEND_ODDS, TIES_PER_GAP,
};
use crate::train::tools::Tools;
use crate::warp::{FeatureMap, LearnedWarp, Outline, Place};

/// Straightens a bent target. Otherwise stretches the end of its range that the ELBO's slope
/// favours. Returns whether it did either.
pub(super) fn toggle_target(draft: &mut Draft, tools: &mut Tools) -> bool {
    let target = tools.setup.features.description();
    let is_allowed = tools.plan.bends() && !tools.plan.is_residual;
    if !is_allowed || target.logarithmic || target.task() == Task::Classification {
        return false;
    }
    if draft.hyper.warp.target.is_some() {
        change_target(draft, tools, |draft| draft.hyper.warp.target = None);
        standardise(draft, tools);
        return true;
    }
    // Adding ε (y − ȳ)² to the targets leaves the Jacobian as it is, to first order.
    let centre = mean(draft.trusted().map(|row| row.target()));
    let by_convexity = -mean(
        draft
            .trusted()
            .map(|row| row.slope() * (row.target() - centre).squared()),
    );
    let values = sorted(draft.trusted().map(|row| row.target()), tools.scratch);
    let &mut [low, .., high] = values else {
        return false;
    };
    let place = if by_convexity > 0.0 {
        values.reverse();
        Place::HighEnd
    } else {
        Place::LowEnd
    };
    let anchor = values[0];
    let Some(ties) = values.iter().position(|&value| value != anchor) else {
        return false;
    };
    // Stretched without limit, rows that tie at the end would gain any density.
    let gap = (values[ties] - anchor).abs();
    let least_size = (FINEST * (high - low)).max(gap * (ties - 1) as f64 / TIES_PER_GAP);
    let outline = Outline {
        place,
        anchor,
        size: anchor.abs().max(gap).max(least_size),
        least_size,
        window: [low, high],
    };
    let judged = draft.rows().iter().filter(|row| row.is_judged());
    let reach = judged.fold(0.0, |reach, row| (row.target() - anchor).abs().max(reach));
    change_target(draft, tools, |draft| {
        draft.hyper.warp.reach = reach;
        draft.hyper.warp.target = Some(outline);
        LearnedWarp::start(None, TARGET_BEND_ODDS, draft.hyper.parts_mut().warp);
    });
    true
}

#[derive(Clone, Copy)]
struct Proposal {
    feature: usize,
    outline: Outline,
    odds: f64,
    promise: f64,
}

/// Adds the most promising bend at a place that `admits` accepts, after passing over the `skip`
/// best inputs. Returns whether there was one.
pub(super) fn bend_input(
    draft: &mut Draft,
    tools: &mut Tools,
    admits: fn(Place) -> bool,
    skip: usize,
) -> bool {
    let (setup, (hyper, rows)) = (tools.setup, draft.split());
    if !tools.plan.bends() || hyper.warp.inputs.is_full() {
        return false;
    }
    let inference = &mut *tools.inference;
    if inference
        .evaluate_warped(setup, hyper, rows, Learn::Bends)
        .is_err()
    {
        return false;
    }
    // The last place is for the newest proposal.
    let mut ranked = [None::<Proposal>; RANKED_PROPOSALS + 1];
    for feature in 0..setup.features.list().len() {
        if !may_bend(feature, tools) {
            continue;
        }
        let inference = &mut *tools.inference;
        let by_inducing = hyper.parts_of(inference.gradient).inducing;
        let parts = hyper.parts();
        let slopes = setup.feature_slopes(
            feature,
            rows,
            inference.by_features,
            parts.inducing,
            by_inducing,
        );
        let pairs = tools.scratch.as_chunks_mut::<2>().0;
        let count = pairs
            .iter_mut()
            .zip(slopes)
            .map(|(out, pair)| *out = pair.into())
            .count();
        let map = hyper.warp.feature_map(feature, parts.warp);
        ranked[RANKED_PROPOSALS] =
            Blocks::new(&mut pairs[..count], &map).best_proposal(feature, &map, admits);
        ranked.sort_unstable_by(|a, b| promise(b).total_cmp(&promise(a)));
    }
    let Some(&Some(proposal)) = ranked.get(skip) else {
        return false;
    };
    let index = hyper.warp.inputs.len();
    LearnedWarp::start(Some(index), proposal.odds, hyper.parts_mut().warp);
    hyper
        .warp
        .inputs
        .push((proposal.feature, proposal.outline))
        .is_ok()
}

/// Whether a feature is a number that no periodic factor reads. Of a long series the search sees too little.
pub(super) fn may_bend(
    feature: usize,
    Tools {
        setup,
        plan,
        prepared,
        ..
    }: &Tools,
) -> bool {
    let column = setup.features.list()[feature].column as usize;
    let is_own = |coordinate: &&Coordinate| coordinate.source as usize == feature;
    let mut readers = setup.structure.coordinates.iter().filter(is_own);
    plan.data.columns[column].kind == ColumnKind::Number
        && !prepared.is_long_series
        && readers.all(|coordinate| coordinate.form == Coordinate::SCALED)
}

fn promise(proposal: &Option<Proposal>) -> f64 {
    proposal.map_or(0.0, |proposal| proposal.promise)
}

/// The ELBO's gradient in a stretch of each block of a feature's range.
struct Blocks {
    rows: usize,
    edges: [f64; BLOCKS + 1],
    /// Each block's width once bent.
    widths: [f64; BLOCKS],
    by_log_width: [f64; BLOCKS],
}

impl Blocks {
    /// `pairs` holds each value with the slope in its bent value. Widening the gap between two
    /// values moves all that lie above it.
    fn new(pairs: &mut [[f64; 2]], map: &FeatureMap) -> Self {
        pairs.sort_unstable_by(|[a, _], [b, _]| a.total_cmp(b));
        let value = |place: usize| pairs[place][0];
        let slope = |place: usize| pairs[place][1];
        let place = |edge: usize| edge * (pairs.len() - 1) / BLOCKS;
        let mut blocks = Self {
            rows: pairs.len(),
            edges: core::array::from_fn(|edge| value(place(edge))),
            widths: [0.0; BLOCKS],
            by_log_width: [0.0; BLOCKS],
        };
        let mut above: f64 = (0..pairs.len()).map(slope).sum();
        let mut bent = map.value(value(0));
        for block in 0..BLOCKS {
            for gap in place(block)..place(block + 1) {
                let next = map.value(value(gap + 1));
                above -= slope(gap);
                blocks.widths[block] += next - bent;
                blocks.by_log_width[block] += above * (next - bent);
                bent = next;
            }
        }
        blocks
    }

    /// Bends at each end and all along the range, each in a few sizes.
    fn outlines(&self) -> impl Iterator<Item = Outline> {
        let edges = &self.edges;
        // One wild input must not set the size of the window.
        let window @ [low, high] = [
            edges[0].max(-USUAL_DEVIATIONS),
            edges[BLOCKS].min(USUAL_DEVIATIONS),
        ];
        let outline = move |place, anchor, size| Outline {
            place,
            anchor,
            size,
            least_size: FINEST * (high - low),
            window,
        };
        let ends = END_BEND_BLOCKS.into_iter().flat_map(move |blocks| {
            let high = edges[BLOCKS];
            [
                outline(Place::LowEnd, edges[0], edges[blocks] - edges[0]),
                outline(Place::HighEnd, high, high - edges[BLOCKS - blocks]),
            ]
        });
        let inside = INSIDE_BEND_BLOCKS.into_iter().flat_map(move |blocks| {
            let margin = INSIDE_BEND_MARGIN * blocks;
            (margin..=BLOCKS - margin).step_by(blocks).map(move |edge| {
                let width = 0.5 * (edges[edge + blocks] - edges[edge - blocks]);
                // Any sharper, it could set a single row apart from all others.
                let spacing = width * (BLOCKS as f64 / (blocks * self.rows) as f64);
                Outline {
                    least_size: spacing,
                    ..outline(Place::Inside, edges[edge], width)
                }
            })
        });
        ends.chain(inside)
            .filter(|outline| outline.size > outline.least_size)
    }

    /// A score test: the slope of the ELBO along the bend, over the size of the stretch that it
    /// makes. A stretch of all blocks alike is the length scale's business.
    fn best_proposal(
        &self,
        feature: usize,
        map: &FeatureMap,
        admits: fn(Place) -> bool,
    ) -> Option<Proposal> {
        let filled = || (0..BLOCKS).filter(|&block| self.widths[block] > 0.0);
        let proposals = self
            .outlines()
            .filter(|outline| admits(outline.place))
            .map(|outline| {
                let profile = outline.at([0.0; 2]);
                let values = self
                    .edges
                    .map(|edge| outline.extent() * profile.value(edge));
                let stretch =
                    |block: usize| (values[block + 1] - values[block]) / self.widths[block];
                let usual = mean(filled().map(stretch));
                let slope: f64 = filled()
                    .map(|block| self.by_log_width[block] * (stretch(block) - usual))
                    .sum();
                let spread = sqrt(mean(
                    filled().map(|block| (stretch(block) - usual).squared()),
                ));
                let greatest = filled().map(stretch).fold(0.0, f64::max);
                Proposal {
                    feature,
                    outline,
                    odds: FIRST_STRETCH / (map.straight_share * greatest),
                    promise: slope / spread,
                }
            });
        let proposals = proposals.filter(|own| own.promise > 0.0 && own.promise.is_finite());
        proposals.max_by(|a, b| a.promise.total_cmp(&b.promise))
    }
}
