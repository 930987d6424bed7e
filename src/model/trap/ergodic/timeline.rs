//! The shape of the trap through its whole ramp, up to any moment at which it opens.

use std::sync::Arc;

use rayon::prelude::*;

use super::shape::Shape;
use crate::apparatus::Apparatus;
use crate::apparatus::ramp::{Channel, Moment, Ramp};
use crate::apparatus::species::{SCATTERING_LENGTH, Species, scattering_length};
use crate::apparatus::survey::{GAP_LEVELS, LEVELS, RaySpacing, Survey};
use crate::apparatus::terms::{Element, cut, harmonic};
use crate::apparatus::well::{self, OtherWell};
use crate::error::Result;
use crate::interrupt;
use crate::physics::constants::HBAR_NK_S;
use crate::physics::{Vector, bisect, max_difference, max_norm, squared_distance};

/// A harmonic trap has opened once a frequency is down to this share of its first value.
const OPEN_FREQUENCY: f64 = 1e-3;

/// The moment at which a trap opens is found to this share of the time between two rows.
const OPENING_PRECISION: f64 = 1e-5;

/// Where the surveys so far misjudge the logarithm of the next one's depth by this share of `max_change`, more are made.
const MISJUDGED_SHARE: f64 = 0.02;

/// A change in a control counts relative to its value plus this share of the largest value in its unit.
const FAINT_CONTROL: f64 = 0.1;

/// How closely a ramp is surveyed.
#[derive(Clone, Copy)]
pub(super) struct Detail {
    rays: RaySpacing,
    /// Two neighbouring surveys differ by no more than this in the logarithm of the depth, and by three times this in
    /// the logarithm of a volume.
    max_change: f64,
}

impl Detail {
    pub const FULL: Self = Self { rays: RaySpacing { azimuths: 24, row_spacing: 0.3 }, max_change: 0.3 };
    pub const ROUGH: Self = Self { rays: RaySpacing { azimuths: 12, row_spacing: 0.55 }, max_change: 0.7 };
}

/// Where the volume V(U) below each potential comes from.
#[derive(Clone, Copy, PartialEq)]
enum Volumes {
    /// The closed form of a harmonic trap under a cut.
    Harmonic,
    /// The volume of a box under a cut, in cubic metres.
    Box(f64),
    /// Surveys, for every other potential.
    Surveyed,
}

impl Volumes {
    fn of(elements: &[Element]) -> Self {
        match elements {
            [Element::Cut, Element::Harmonic] => Self::Harmonic,
            [Element::Cut, Element::Walls { volume }] => Self::Box(*volume),
            _ => Self::Surveyed,
        }
    }
}

/// A survey, as numbers that vary smoothly: the logarithms of the depth, the frequencies and the volumes, and then the
/// roots of the gaps.
#[derive(Clone)]
struct SurveyPoint {
    /// The share of the way from a row of the ramp to the next.
    share: f64,
    /// The place of the well, if the trap is surveyed.
    well: Option<Vector>,
    values: Vec<f64>,
    /// By how much the surveys before it had misjudged the logarithm of its depth.
    misjudged: f64,
}

impl SurveyPoint {
    const FREQUENCIES: usize = 1;
    const VOLUMES: usize = 4;
    const GAPS: usize = Self::VOLUMES + LEVELS;

    /// `length` is the unit of length in metres.
    fn new(share: f64, survey: &Survey, frequencies: Vector, length: f64) -> Self {
        let mut values = vec![survey.depth.ln()];
        values.extend(frequencies.map(f64::ln));
        values.extend(survey.volumes.map(|volume| (volume / length.powi(3)).ln()));
        values.extend(survey.gaps.map(|gap| (gap / survey.depth).sqrt() / length));
        Self { share, well: Some(survey.well.place), values, misjudged: 0.0 }
    }

    /// Whether its well lies far from those of both its neighbours, as when the atoms have passed into another one.
    fn has_strayed(&self, before: &Self, after: &Self) -> bool {
        /// The sag of one well bends by less than this, in metres, between surveys that lie close.
        const SAME_WELL: f64 = 5e-6;
        let (Some(own), Some(before), Some(after)) = (self.well, before.well, after.well) else { return false };
        let distance = |a: Vector, b: Vector| squared_distance(a, b).sqrt();
        distance(own, before).min(distance(own, after)) > distance(before, after) + SAME_WELL
    }

    /// Whether a survey is needed between this and the next. Two surveys can be alike while the trap changes much between
    /// them, so the change in its controls counts too. The volume of an arm may jump, and is not chased far.
    fn is_far_from(&self, next: &Self, of_controls: f64, max_change: f64) -> bool {
        let width = next.share - self.share;
        let of_depth = (self.values[0] - next.values[0]).abs();
        let of_volumes =
            max_difference(&self.values[Self::VOLUMES..Self::GAPS], &next.values[Self::VOLUMES..Self::GAPS]);
        let is_alone = width == 1.0 && of_depth.max(of_volumes).max(of_controls) > 0.1 * max_change;
        // The depth has a corner where the lowest way out changes from one beam to another.
        let has_corner = self.misjudged.max(next.misjudged) > MISJUDGED_SHARE * max_change && width > 2e-3;
        let has_moved = of_depth.max(0.5 * of_controls) > max_change && width > 1e-5;
        is_alone || has_corner || has_moved || (of_volumes > 3.0 * max_change && width > 0.04)
    }
}

/// The slope at a survey point: that of the parabola through it and its neighbours.
fn slope(points: &[SurveyPoint], at: usize, index: usize) -> f64 {
    let chord = |from: usize| {
        (points[from + 1].values[index] - points[from].values[index]) / (points[from + 1].share - points[from].share)
    };
    if points.len() == 2 {
        return chord(0);
    }
    let first = at.saturating_sub(1).min(points.len() - 3);
    let [a, b, c] = [0, 1, 2].map(|offset| points[first + offset].share);
    chord(first) + (chord(first + 1) - chord(first)) * (2.0 * points[at].share - a - b) / (c - a)
}

/// The values at a share, by cubics whose slopes meet, so that the gas feels no jolt at a survey point.
fn interpolate(points: &[SurveyPoint], share: f64) -> Vec<f64> {
    if let [only] = points {
        return only.values.clone();
    }
    let left = points.partition_point(|point| point.share <= share).clamp(1, points.len() - 1) - 1;
    let width = points[left + 1].share - points[left].share;
    let s = (share - points[left].share) / width;
    let value = |index: usize| {
        let start = points[left].values[index];
        let rise = points[left + 1].values[index] - start;
        let [early, late] = [left, left + 1].map(|at| width * slope(points, at, index) - rise);
        start + s * rise + s * (1.0 - s) * ((1.0 - s) * early - s * late)
    };
    (0..points[0].values.len()).map(value).collect()
}

/// Whether a trap is too shallow to have a level.
fn is_too_shallow(depth: f64, frequencies: Vector) -> bool {
    depth < 0.5 * HBAR_NK_S * frequencies.iter().sum::<f64>()
}

/// The end of a trap that opens.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    /// The last moment at which the trap holds atoms.
    moment: Moment,
    pub t: f64,
}

pub(super) struct Timeline {
    apparatus: Arc<Apparatus>,
    species: Species,
    volumes: Volumes,
    detail: Detail,
    /// The unit of length, in metres.
    length: f64,
    /// The surveys from each row to the next.
    points: Vec<Vec<SurveyPoint>>,
    pub opening: Option<Opening>,
}

impl Timeline {
    /// `None` if the trap is open from the start.
    pub fn new(apparatus: Arc<Apparatus>, species: Species, detail: Detail) -> Result<Option<Self>> {
        let volumes = Volumes::of(&apparatus.elements);
        let length = species.unit_length();
        let mut timeline = Self { apparatus, species, volumes, detail, length, points: Vec::new(), opening: None };
        let Some(mut latest) = timeline.survey(Moment::of_row(0), None) else { return Ok(None) };
        let rows = timeline.ramp().rows.len();
        for row in 0..rows {
            interrupt::check()?;
            let points = timeline.follow(row, SurveyPoint { share: 0.0, misjudged: 0.0, ..latest });
            latest = points[points.len() - 1].clone();
            timeline.points.push(points);
            if latest.share < 1.0 && row + 1 < rows {
                let t = timeline.ramp().times[row] + latest.share * timeline.ramp().length(row);
                timeline.opening = Some(Opening { moment: Moment { row, share: latest.share }, t });
                break;
            }
        }
        Ok(Some(timeline))
    }

    pub fn ramp(&self) -> &Ramp {
        &self.apparatus.ramp
    }

    /// `None` where the trap is open. A trap with a closed form needs no values. `earlier` is the place of
    /// the well that held the atoms before.
    fn survey(&self, moment: Moment, earlier: Option<Vector>) -> Option<SurveyPoint> {
        if self.volumes != Volumes::Surveyed {
            let shape = self.shape(moment);
            let first = harmonic::frequencies(&self.ramp().at(Moment::of_row(0)));
            let is_slack = (0..3).any(|axis| shape.frequencies[axis] <= OPEN_FREQUENCY * first[axis]);
            let holds = !is_slack && !is_too_shallow(shape.depth, shape.frequencies);
            return holds.then(|| SurveyPoint {
                share: moment.share,
                well: None,
                values: vec![0.0; SurveyPoint::GAPS],
                misjudged: 0.0,
            });
        }
        let potential = self.apparatus.potential(&self.species, moment);
        let survey = match earlier {
            Some(place) => Survey::following(&potential, place, self.detail.rays)?,
            None => Survey::of(&potential, self.detail.rays)?,
        };
        let frequencies = survey.well.frequencies?;
        let holds = !is_too_shallow(survey.depth, frequencies);
        holds.then(|| SurveyPoint::new(moment.share, &survey, frequencies, self.length))
    }

    /// The last survey before the trap opens, between one at which it holds and a share at which it does not.
    fn last_before(&self, row: usize, mut holding: SurveyPoint, open: f64) -> SurveyPoint {
        let is_jump = self.ramp().length(row) == 0.0;
        let halvings = if is_jump { 0.0 } else { ((open - holding.share) / OPENING_PRECISION).log2().ceil() };
        bisect([holding.share, open], halvings as u32, |share| {
            let Some(point) = self.survey(Moment { row, share }, holding.well) else { return false };
            holding = point;
            true
        });
        holding
    }

    /// The surveys from a row to the next. The last has a share below 1 if the trap opens on the way.
    fn follow(&self, row: usize, first: SurveyPoint) -> Vec<SurveyPoint> {
        if row + 1 == self.ramp().rows.len() {
            return vec![first];
        }
        let is_potential_steady = self.ramp().changing(row).all(|channel| channel == SCATTERING_LENGTH);
        if self.volumes == Volumes::Surveyed && is_potential_steady {
            return vec![SurveyPoint { share: 1.0, ..first }];
        }
        let mut points = vec![first];
        let mut shares = vec![1.0];
        while !shares.is_empty() {
            let survey = |share: f64| self.survey_after(row, &points, share);
            let found: Vec<(f64, Option<SurveyPoint>)> =
                shares.into_par_iter().map(|share| (share, survey(share))).collect();
            // Only the latest surveys tell how well the trap is known by now.
            for point in &mut points {
                point.misjudged = 0.0;
            }
            let mut lacks_end = false;
            for (share, point) in found {
                let before = points.partition_point(|point| point.share < share);
                if let Some(point) = point {
                    // The later surveys followed the atoms in a well that they have left by now.
                    if points.get(before).is_some_and(|next| point.has_strayed(&points[before - 1], next)) {
                        points.truncate(before);
                        points.push(point);
                        lacks_end = true;
                        break;
                    }
                    points.insert(before, point);
                    continue;
                }
                points.truncate(before);
                points.push(self.last_before(row, points[before - 1].clone(), share));
                points.dedup_by(|a, b| a.share == b.share);
                // The well may only have moved too far to be found from where it was.
                if let Some(point) = self.survey_after(row, &points, share) {
                    points.push(point);
                    lacks_end = share < 1.0;
                }
                break;
            }
            let is_far = |[left, right]: &&[SurveyPoint; 2]| {
                left.is_far_from(right, self.change_in_controls(row, [left.share, right.share]), self.detail.max_change)
            };
            shares =
                points.array_windows().filter(is_far).map(|[left, right]| 0.5 * (left.share + right.share)).collect();
            shares.extend(lacks_end.then_some(1.0));
        }
        points
    }

    /// The survey at a share of a row, for the atoms that the last of `points` before that share holds.
    fn survey_after(&self, row: usize, points: &[SurveyPoint], share: f64) -> Option<SurveyPoint> {
        let earlier = &points[points.partition_point(|point| point.share < share).max(1) - 1];
        // The end is taken from the next row, which a jump has no other way to reach.
        let moment = if share == 1.0 { Moment::of_row(row + 1) } else { Moment { row, share } };
        let point = self.survey(moment, earlier.well)?;
        let is_between = points.last().is_some_and(|last| share < last.share);
        let misjudged = if is_between { (interpolate(points, share)[0] - point.values[0]).abs() } else { 0.0 };
        Some(SurveyPoint { share, misjudged, ..point })
    }

    /// The largest change in the logarithm of a control of a surveyed potential, between two shares of a row.
    fn change_in_controls(&self, row: usize, shares: [f64; 2]) -> f64 {
        if self.volumes != Volumes::Surveyed {
            return 0.0;
        }
        let channels = &self.ramp().channels;
        let [before, after] = shares.map(|share| self.ramp().at(Moment { row, share }));
        let change = |&channel: &Channel| {
            let alike = channels.iter().filter(|other| other.unit == channel.unit);
            let floor = FAINT_CONTROL * max_norm(alike.flat_map(|&other| [before.get(other), after.get(other)]));
            ((after.get(channel) + floor) / (before.get(channel) + floor)).ln().abs()
        };
        channels.iter().filter(|&&channel| channel != SCATTERING_LENGTH).map(change).fold(0.0, f64::max)
    }

    /// The wells of a surveyed trap at a moment, beside the one that holds the atoms.
    pub fn other_wells(&self, moment: Moment) -> Vec<OtherWell> {
        let potential = || self.apparatus.potential(&self.species, moment);
        self.well(moment).map_or(Vec::new(), |place| well::others(&potential(), place))
    }

    /// The place of the well at the latest survey up to a moment, if the trap is surveyed.
    pub fn well(&self, moment: Moment) -> Option<Vector> {
        self.points[moment.row].iter().rfind(|point| point.share <= moment.share)?.well
    }

    /// Whether the trap has opened by this time.
    pub fn is_open(&self, t: f64) -> bool {
        self.opening.is_some_and(|opening| t >= opening.t)
    }

    /// The moment of the ramp at a time. A trap that has opened stays as it last was.
    pub fn moment(&self, t: f64) -> Moment {
        match self.opening {
            Some(opening) if t >= opening.t => opening.moment,
            _ => self.ramp().moment(t),
        }
    }

    pub fn shape(&self, moment: Moment) -> Shape {
        let controls = self.ramp().at(moment);
        let scattering_length = scattering_length(&controls) / self.length;
        match self.volumes {
            Volumes::Harmonic => {
                Shape::harmonic(cut::depth(&controls), harmonic::frequencies(&controls), scattering_length)
            }
            Volumes::Box(volume) => Shape::cube(cut::depth(&controls), volume / self.length.powi(3), scattering_length),
            Volumes::Surveyed => {
                let values = interpolate(&self.points[moment.row], moment.share);
                let frequencies = std::array::from_fn(|axis| values[SurveyPoint::FREQUENCIES + axis].exp());
                let volumes: Vec<f64> =
                    values[SurveyPoint::VOLUMES..SurveyPoint::GAPS].iter().map(|value| value.exp()).collect();
                let gaps: [f64; GAP_LEVELS] = std::array::from_fn(|level| values[SurveyPoint::GAPS + level]);
                Shape::surveyed(values[0].exp(), frequencies, scattering_length, &volumes, gaps)
            }
        }
    }

    pub fn shape_at(&self, t: f64) -> Shape {
        self.shape(self.moment(t))
    }

    /// The shapes a little before a moment and a little after it, and the seconds between them. `None` while the trap
    /// stands still.
    pub fn neighbours(&self, moment: Moment) -> Option<([Shape; 2], f64)> {
        const NUDGE: f64 = 1e-6;
        let length = self.ramp().length(moment.row);
        let is_moving = length > 0.0 && self.ramp().changing(moment.row).next().is_some();
        let shapes = || [-NUDGE, NUDGE].map(|nudge| self.shape(Moment { share: moment.share + nudge, ..moment }));
        is_moving.then(|| (shapes(), 2.0 * NUDGE * length))
    }

    /// The times of the ramp's corners and jumps, and the time at which the trap opens.
    pub fn breakpoints(&self) -> Vec<f64> {
        let corners = self.ramp().times.iter().copied().filter(|&t| !self.is_open(t));
        let end = self.opening.map(|opening| opening.t);
        let mut times: Vec<f64> = corners.chain(end).filter(|&t| t > 0.0).collect();
        times.dedup();
        times
    }
}
