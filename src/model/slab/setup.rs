//! Resolves settings into a slab, its ends, its velocity box and its step.

use super::ends::{End, Inside, Wall};
use super::extent::Extent;
use super::fluid::mean_over_cells;
use super::force::{Force, Potential};
use super::local::LocalEquilibrium;
use super::model::{Slab, SlabHistory};
use super::placement::{BoxContents, has_shifted_box};
use super::start::{SlabStart, Spread, StartCells};
use super::steady::{choose_mixing, wall_drive};
use super::step::Scratch;
use super::streaming::{Streaming, speeds};
use super::table_resolution;
use super::tables::{POTENTIAL, PROFILE, Rows};
use super::terms::{Terms, ball};
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::collision::symmetry::{Group, Orbits};
use crate::error::{Result, require};
use crate::model::description::Outline;
use crate::model::velocity::connection::Connection;
use crate::model::velocity::conservation::ConservationProjector;
use crate::model::velocity::frequency::Frequency;
use crate::model::velocity::gas::GasOutline;
use crate::model::velocity::start::Input;
use crate::model::velocity::{fitting, operator, start};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::{max_norm, parallel};
use crate::settings::slab::Boundary;
use crate::settings::trap::Frequencies;
use crate::settings::values::{Radius, Rescale, Stepper, Switch, Symmetry};
use crate::settings::{Key, Note, Settings, default};
use crate::{memory, text};

/// The copies of every cell that a step, a checkpoint and the operator's buffers hold at once.
const FIELDS: u64 = 20;
/// The share of the stepper's reach along the imaginary axis, √3, that the force may take.
const FORCE_LIMIT: f64 = 1.6;

const ASSUMED_CENTRE: &str = "the array's box is taken to be centred on v = 0, while a run between diffuse walls shifts its own \
                              box by half a node. If the array comes from such a run, give that run's --centre, or in \
                              Python the Result itself as initial; if not, give --centre as zeros";

fn refuse_contradictions(settings: &mut Settings, notes: &mut Vec<Note>) -> Result<[Boundary; 2]> {
    require!(
        settings.scheme != Some(Scheme::Graded),
        "--scheme graded is for a homogeneous gas; with --cells use spectral or frames"
    );
    require!(
        *settings.rescale.get_or_insert(default::rescale) == Rescale::Off,
        "the cells of a slab share one velocity box, which cannot follow each; drop --rescale"
    );
    require!(
        *settings.conserve.get_or_insert(default::conserve) == Switch::On,
        "a slab's step rests on exact conservation; drop --conserve off"
    );
    require!(
        !matches!(settings.trap_frequency, Some(Frequencies::Axes(_))),
        "a slab has one axis; give one --trap-frequency"
    );
    require!(
        !settings.has(Key::trap_frequency) || settings.potential.is_none(),
        "give --trap-frequency or --potential, not both"
    );
    let ends = *settings.boundary.get_or_insert(default::boundary);
    require!(
        (ends[0] == Boundary::Periodic) == (ends[1] == Boundary::Periodic),
        "one periodic end has no other to meet; make both periodic in --boundary, or neither"
    );
    for key in [Key::wall_temperature, Key::wall_velocity] {
        require!(
            !settings.has(key) || ends.contains(&Boundary::Diffuse),
            "{} is for a diffuse wall, and there is none; give --boundary diffuse",
            key.flag()
        );
    }
    settings.drop_unused(&[Key::tolerance], "transport sets the step of a slab", notes);
    if settings.stepper != Some(Stepper::Penalised) {
        settings.drop_unused(&[Key::stepper], "a slab has a stepper of its own", notes);
    }
    settings.stepper = Some(Stepper::Penalised);
    Ok(ends)
}

/// Comes before anything is made for each cell.
fn check_memory(settings: &Settings, input: Option<&Input>, cells: usize) -> Result<()> {
    let (dim, n) = match input {
        Some(Input::Array(samples)) => (samples.dim, samples.n),
        _ => (settings.dim.unwrap_or(default::dim), settings.n.unwrap_or(default::n)),
    };
    let grid = Grid::new(dim, n, 1.0)?;
    let available = memory::available();
    let each = 8 * FIELDS * grid.points() as u64 + 1024;
    require!(
        cells as u64 <= available / each,
        "{cells} cells of {} need {} of memory and {} is available; use at most --cells {}, or lower --n",
        grid.label(),
        text::bytes(each.saturating_mul(cells as u64)),
        text::bytes(available),
        available / each * 9 / 10
    );
    Ok(())
}

fn potential(settings: &Settings, table: Option<&Rows>, extent: Extent, periodic: bool) -> Result<Option<Potential>> {
    let values: Vec<f64> = match (table, settings.trap_frequency.and_then(Frequencies::one)) {
        (Some(table), _) => table.at_cells(extent)?.concat(),
        (None, Some(frequency)) if frequency > 0.0 => {
            (0..extent.cells).map(|cell| 0.5 * (frequency * extent.x(cell)).powi(2)).collect()
        }
        _ => return Ok(None),
    };
    let potential = Potential::new(values, extent.width(), periodic);
    require!(
        !periodic || !potential.jumps_at_the_ends(),
        "--potential differs between the two ends, which periodic ones join; give --boundary specular, diffuse or open"
    );
    Ok(Some(potential))
}

/// Each diffuse wall, as a gas of its temperature and velocity.
fn walls(settings: &mut Settings, ends: [Boundary; 2], slab_start: &SlabStart) -> [Option<Spread>; 2] {
    if !ends.contains(&Boundary::Diffuse) {
        return [None; 2];
    }
    let beside = slab_start.end_temperatures(settings).to_vec();
    let temperatures = settings.wall_temperature.get_or_insert(beside);
    let velocities = settings.wall_velocity.get_or_insert(vec![0.0; 2]);
    let wall = |side: usize| Spread {
        rho: 1.0,
        velocity: [0.0, velocities[side % velocities.len()], 0.0],
        square: temperatures[side % temperatures.len()],
    };
    [0, 1].map(|side| (ends[side] == Boundary::Diffuse).then(|| wall(side)))
}

/// The longest stable step, unless a shorter one is asked for.
fn step(settings: &mut Settings, grid: &Grid, extent: Extent, potential: Option<&Potential>) -> Result<f64> {
    let crossings = max_norm(speeds(grid)) / extent.width();
    let stable = 1.0 / (crossings + potential.map_or(0.0, |potential| potential.frequency(grid) / FORCE_LIMIT));
    let stable = start::rounded(stable);
    let dt = *settings.dt.get_or_insert(stable);
    require!(
        dt <= stable * 1.00001,
        "--dt {} is beyond the stable step, in which the fastest particle crosses a cell; use --dt {} or less, or \
         leave it out",
        settings.typed_time(dt),
        settings.typed_time(stable)
    );
    Ok(dt)
}

/// The swaps and mirrors of v_y and v_z that the start and the walls all have.
fn symmetric(spec: OperatorSpec, f: &[f64], ends: &[End; 2]) -> OperatorSpec {
    let mut group = Group::across_x(spec.grid.dim());
    for end in ends {
        if let End::Diffuse(wall) = end {
            group = group.keeping_field(&spec.grid, &wall.factors);
        }
    }
    for cell in f.chunks(spec.grid.points()) {
        group = group.keeping_field(&spec.grid, cell);
    }
    spec.symmetric_under(group)
}

/// The cells along x. Their length is a profile's, if that is centred on x = 0 and none is given.
fn extent(settings: &mut Settings, cells: usize, profile: Option<&Rows>) -> Extent {
    let mut length = 1.0;
    if let Some([first, last]) = profile.map(Rows::span)
        && last > 0.0
        && (first + last).abs() <= 1e-9 * last
    {
        length = last - first;
    }
    Extent { cells, length: *settings.length.get_or_insert(length) }
}

/// The mean gas of the start, and what is doubtful about it.
fn gas_outline(settings: &Settings, contents: &BoxContents<'_>, grid: Grid, mean: Moments) -> Result<GasOutline> {
    start::check_mass(&mean)?;
    require!(
        mean.energy > 1e-6 * grid.spacing().powi(2),
        "the initial state has no width on this grid; raise --n or lower --half-width"
    );
    // Between mirrors, a drift along x turns into heat.
    let drift_energy = if contents.boundaries[0] == Boundary::Specular { 0.5 * mean.velocity[0].powi(2) } else { 0.0 };
    let limit = Equilibrium::from_energy(contents.start.gas, grid.dim(), mean.mass, mean.energy + drift_energy)?;
    let frequency = Frequency::new(settings, grid.dim());
    let moments = Moments { mass: mean.mass * contents.extent.length, ..mean };
    let mut outline = GasOutline::new(settings, grid, moments, limit, frequency.thermal(&mean));
    let is_closed = contents.walls.is_empty() && !contents.boundaries.contains(&Boundary::Open);
    outline.settles = is_closed && contents.potential.is_none() && frequency.scale > 0.0;
    if let StartCells::Alike(shape) = &contents.start.cells {
        outline.start_warnings.extend(fitting::misread(shape, &grid, &mean));
    }
    Ok(outline)
}

impl Slab {
    pub fn new(settings: &mut Settings, input: Option<Input>) -> Result<Self> {
        // 1. The cells, and the gas in them.
        let mut notes = Vec::new();
        let cells = settings.cells.unwrap_or(1);
        let is_centre_assumed = !settings.has(Key::centre) && settings.nodes.is_none();
        let boundaries = refuse_contradictions(settings, &mut notes)?;
        check_memory(settings, input.as_ref(), cells)?;
        memory::keep_freed_blocks();
        let profile = settings.profile.as_ref().map(|table| Rows::new(table, PROFILE, settings)).transpose()?;
        let extent = extent(settings, cells, profile.as_ref());
        let potential_table =
            settings.potential.as_ref().map(|table| Rows::new(table, POTENTIAL, settings)).transpose()?;
        let potential = potential(settings, potential_table.as_ref(), extent, boundaries[0] == Boundary::Periodic)?;
        let slab_start =
            SlabStart::new(settings, input.as_ref(), profile.as_ref(), potential.as_ref(), extent, &mut notes)?;
        let SlabStart { gas, dim, .. } = slab_start;
        let walls = walls(settings, boundaries, &slab_start);

        // 2. The velocity grid, the operator and the step.
        let contents = BoxContents {
            start: &slab_start,
            extent,
            boundaries,
            walls: walls.into_iter().flatten().collect(),
            potential: potential.as_ref(),
        };
        let grid = contents.place(settings)?;
        contents.check_ends(&grid)?;
        let mut spec = OperatorSpec { cells, shortcuts: false, ..operator::from_settings(settings, grid, gas)? };
        spec.check_run_memory()?;
        let dt = step(settings, &grid, extent, potential.as_ref())?;

        // 3. f at the start, and what the ends let in.
        let local = LocalEquilibrium::new(&grid, gas.blocking(dim));
        let f = slab_start.sample(&grid, extent, &local);
        let ends = [0, 1].map(|side| {
            let inside = Inside::new(side, &f, &speeds(&grid), grid.points());
            let is_sloped = potential.as_ref().is_some_and(|potential| potential.is_sloped_at(side));
            match (boundaries[side], walls[side]) {
                (_, Some(wall)) => End::Diffuse(Wall::new(&grid, gas.blocking(dim), wall.square, wall.velocity)),
                (Boundary::Open, _) if is_sloped => End::SlopedOpen(inside.extrapolated(0.5)),
                (Boundary::Open, _) => End::Open(inside.cell(0).to_vec()),
                (Boundary::Specular, _) if is_sloped => End::SlopedSpecular,
                (Boundary::Specular, _) => End::Specular,
                _ => End::Periodic,
            }
        });
        if *settings.symmetry.get_or_insert(default::symmetry) == Symmetry::Auto {
            spec = symmetric(spec, &f, &ends);
        }
        operator::drop_unused(settings, &spec, &mut notes);
        start::record(settings, gas, &grid);
        operator::record(settings, &spec);

        let mean = Moments::of(&grid, &mean_over_cells(&f, grid.points()));
        let mut gas_outline = gas_outline(settings, &contents, grid, mean)?;
        if let Some(Input::Array(samples)) = &input {
            gas_outline.start_warnings = samples.flattened().warnings(settings, &grid);
            if is_centre_assumed && samples.origin.is_none() && has_shifted_box(boundaries) {
                gas_outline.start_warnings.push(ASSUMED_CENTRE.to_owned());
            }
        }
        let sampled_peak = match &slab_start.cells {
            StartCells::Alike(shape) => Some(max_norm(grid.sample(|v| shape.density(dim, v)))),
            _ => None,
        };
        let wall_drive = wall_drive(&contents.walls, gas_outline.limit.spread());
        let mixes = choose_mixing(settings, boundaries, cells * grid.points(), &mut notes);
        let is_free_tube = potential.is_none() && boundaries == [Boundary::Open; 2];
        let streaming = Streaming::new(&grid, extent.width(), ends);
        let temperature = gas_outline.limit.spread();
        let table_warning = table_resolution::warning(profile.as_ref(), potential_table.as_ref(), extent, temperature);
        let label = format!("{cells}x{}", grid.n());
        Ok(Self {
            outline: Outline { label, input, notes, remedy: "raise --n or --cells", faster_way: None },
            gas: gas_outline,
            description: operator::describe(settings, &spec, &mean),
            extent,
            boundaries,
            sampled_peak,
            paper_radius: settings.radius == Some(Radius::Paper),
            shock_tube: slab_start.shock_tube.filter(|_| is_free_tube),
            initial_peak: parallel::peak(&f),
            initial: f,
            first_moments: Default::default(),
            steady: settings.steady,
            mixes,
            wall_drive,
            table_warning,
            terms: Terms {
                collision_scale: settings.collision_scale.unwrap_or(default::collision_scale),
                frequency: Frequency::new(settings, dim),
                local,
                projector: ConservationProjector::new(&grid),
                orbits: (spec.symmetry != Group::NONE).then(|| Orbits::new(spec.symmetry, &grid)),
                ball: ball(&grid),
                fluid_width: (boundaries == [Boundary::Open; 2] && settings.steady.is_none()).then(|| extent.width()),
                force: potential.map(|potential| Force::new(&grid, potential, &streaming.speeds, dt)),
                streaming,
                spec,
            },
            connection: Connection::default(),
            scratch: Scratch::default(),
            history: SlabHistory::default(),
        })
    }
}
