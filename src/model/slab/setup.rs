//! Resolves settings into a slab, its ends, its velocity box and its step.

use super::ends::{End, Wall};
use super::force::{Force, Potential};
use super::local::Local;
use super::start::{Beginning, Cells, Spread};
use super::step::{Equation, ball};
use super::streaming::{Streaming, speeds};
use super::tables::{POTENTIAL, PROFILE, Rows};
use super::{Slab, observer};
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::collision::symmetry::{Group, Orbits};
use crate::error::{Result, require};
use crate::model::conservation::Keeper;
use crate::model::frequency::Frequency;
use crate::model::start::{self, Input};
use crate::model::uniform::setup;
use crate::model::{Extent, Outline, fitting};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::{difference, max_norm};
use crate::settings::slab::Boundary;
use crate::settings::values::{Radius, Rescale, Stepper, Switch, Symmetry};
use crate::settings::{Note, Settings};
use crate::{memory, text};

/// The copies of every cell that a step, a checkpoint and the operator's buffers hold at once.
const FIELDS: u64 = 20;
/// The share of the stepper's reach along the imaginary axis, √3, that the force may take.
const FORCE_LIMIT: f64 = 1.6;

fn refuse_contradictions(settings: &mut Settings, notes: &mut Vec<Note>) -> Result<[Boundary; 2]> {
    require!(
        settings.scheme != Some(Scheme::Graded),
        "--scheme graded is for a homogeneous gas; with --cells use spectral or frames"
    );
    require!(
        *settings.rescale.get_or_insert(Rescale::Off) == Rescale::Off,
        "the cells of a slab share one velocity box, which cannot follow each; drop --rescale"
    );
    require!(
        *settings.conserve.get_or_insert(Switch::On) == Switch::On,
        "a slab's step rests on exact conservation; drop --conserve off"
    );
    require!(
        !settings.has("trap_frequency") || settings.potential.is_none(),
        "give --trap-frequency or --potential, not both"
    );
    let ends = *settings.boundary.get_or_insert([Boundary::Periodic; 2]);
    require!(
        (ends[0] == Boundary::Periodic) == (ends[1] == Boundary::Periodic),
        "one periodic end has no other to meet; make both periodic in --boundary, or neither"
    );
    for key in ["wall_temperature", "wall_velocity"] {
        require!(
            !settings.has(key) || ends.contains(&Boundary::Diffuse),
            "{} is for a diffuse wall, and there is none; give --boundary diffuse",
            text::flag(key)
        );
    }
    settings.void(&["tolerance"], "transport sets the step of a slab", notes);
    if settings.stepper != Some(Stepper::Penalised) {
        settings.void(&["stepper"], "a slab has a stepper of its own", notes);
    }
    settings.stepper = Some(Stepper::Penalised);
    Ok(ends)
}

/// Comes before anything is made for each cell.
fn check_memory(settings: &Settings, input: Option<&Input>, cells: usize) -> Result<()> {
    let (dim, n) = match input {
        Some(Input::Array(samples)) => (samples.dim, samples.n),
        _ => (settings.dim.unwrap_or(3), settings.n.unwrap_or(start::DEFAULT_N)),
    };
    let (grid, available) = (Grid::new(dim, n, 1.0)?, memory::available());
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

fn potential(settings: &Settings, extent: Extent, periodic: bool) -> Result<Option<Potential>> {
    let values: Vec<f64> = match (&settings.potential, settings.trap_frequency) {
        (Some(table), _) => Rows::new(table, POTENTIAL, settings)?.at_cells(extent)?.concat(),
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
fn walls(settings: &mut Settings, ends: [Boundary; 2], beginning: &Beginning) -> [Option<Spread>; 2] {
    if !ends.contains(&Boundary::Diffuse) {
        return [None; 2];
    }
    let beside = beginning.end_temperatures(settings).to_vec();
    let (temperatures, velocities) =
        (settings.wall_temperature.get_or_insert(beside), settings.wall_velocity.get_or_insert(vec![0.0; 2]));
    let wall = |side: usize| Spread {
        rho: 1.0,
        velocity: [0.0, velocities[side % velocities.len()], 0.0],
        square: temperatures[side % temperatures.len()],
    };
    [0, 1].map(|side| (ends[side] == Boundary::Diffuse).then(|| wall(side)))
}

/// The half-width that holds every cell, both walls and the fall through the potential.
fn fitted_half_width(
    cells: &[Spread],
    walls: &[Spread],
    potential: Option<&Potential>,
    widths: f64,
    centre: [f64; 3],
) -> f64 {
    let (densest, hottest) =
        (max_norm(cells.iter().map(|cell| cell.rho)), max_norm(cells.iter().chain(walls).map(|cell| cell.square)));
    let bottom = potential.map_or(0.0, |potential| potential.values.iter().copied().fold(f64::INFINITY, f64::min));
    let height = |cell: usize| potential.map_or(0.0, |potential| potential.values[cell] - bottom);
    // A pressure that nothing holds back drives a flow of up to a thermal speed, and shear turns to heat.
    let levels = cells
        .iter()
        .enumerate()
        .filter(|(_, cell)| cell.rho > 1e-2 * densest)
        .map(|(index, cell)| (cell.rho * cell.square).ln() + height(index) / cell.square);
    let (low, high) =
        levels.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), level| (low.min(level), high.max(level)));
    let flow = (0.4 * (high - low)).min(1.5) * hottest.sqrt();
    let speeds = || cells.iter().chain(walls).map(|cell| cell.velocity);
    let heating = max_norm(speeds().flat_map(|velocity| difference(velocity, cells[0].velocity))).powi(2) / 8.0;
    let reach = |own: &Spread, thinness: f64, height: f64| {
        let spare = widths * widths - 2.0 * thinness;
        let speed = max_norm(difference(own.velocity, centre)) + flow + (spare * (own.square + heating)).sqrt();
        if spare > 0.0 { (speed * speed + 2.0 * height).sqrt() } else { 0.0 }
    };
    let of_cells = cells.iter().enumerate().map(|(index, cell)| reach(cell, (densest / cell.rho).ln(), height(index)));
    max_norm(of_cells.chain(walls.iter().map(|wall| reach(wall, 0.0, 0.0))))
}

fn place(
    settings: &mut Settings,
    beginning: &Beginning,
    extent: Extent,
    (ends, walls): ([Boundary; 2], &[Spread]),
    potential: Option<&Potential>,
) -> Result<Grid> {
    let (dim, n, scheme) =
        (beginning.dim, settings.n.unwrap_or(start::DEFAULT_N), settings.scheme.unwrap_or(Scheme::Spectral));
    let given = start::vector("--centre", settings.centre.as_ref(), dim)?;
    let mut centre = given.unwrap_or_default();
    let least = match &beginning.cells {
        Cells::Array(grid, _) => return Ok(*grid),
        Cells::Alike(shape) => fitting::least_half_width(shape, dim, centre, scheme),
        Cells::Settled { .. } => 0.0,
    };
    // The heat that flows between walls is carried by fast particles, which a narrow box would cut off.
    let widths = scheme.default_half_width(n).max(if walls.is_empty() {
        0.0
    } else if scheme == Scheme::Frames {
        5.4
    } else {
        6.3
    });
    let fitted = fitted_half_width(&beginning.spreads(extent)?, walls, potential, widths, centre);
    let half_width = *settings.half_width.get_or_insert(start::rounded(fitted.max(least)));
    // f jumps at v_x = 0 beside a diffuse wall, and a grid that has no node there can allow for it.
    if given.is_none() && !walls.is_empty() && !ends.contains(&Boundary::Specular) {
        centre[0] = half_width / n as f64;
    }
    let grid = Grid::new(dim, n, half_width)?.with_box(centre, half_width);
    if let Cells::Alike(shape) = &beginning.cells {
        fitting::check_parts(shape, &grid, settings)?;
    }
    Ok(grid)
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
    let emitted =
        ends.iter().filter_map(|end| if let End::Diffuse(wall) = end { Some(wall.factors.as_slice()) } else { None });
    let group = emitted
        .chain(f.chunks(spec.grid.points()))
        .fold(Group::across_x(spec.grid.dim()), |group, f| group.keeping_field(&spec.grid, f));
    spec.symmetric_under(group)
}

impl Slab {
    pub fn new(settings: &mut Settings, input: Option<Input>) -> Result<Self> {
        let (mut notes, cells) = (Vec::new(), settings.cells.unwrap_or(1));
        let kinds = refuse_contradictions(settings, &mut notes)?;
        check_memory(settings, input.as_ref(), cells)?;
        memory::keep_freed_blocks();
        let profile = settings.profile.as_ref().map(|table| Rows::new(table, PROFILE, settings)).transpose()?;
        let spanned =
            profile.as_ref().map(Rows::span).filter(|[first, last]| *last > 0.0 && (first + last).abs() <= 1e-9 * last);
        let extent =
            Extent { cells, length: *settings.length.get_or_insert(spanned.map_or(1.0, |[first, last]| last - first)) };
        let potential = potential(settings, extent, kinds[0] == Boundary::Periodic)?;
        let beginning =
            Beginning::new(settings, input.as_ref(), (profile.as_ref(), potential.as_ref()), extent, &mut notes)?;
        let (gas, dim, walls) = (beginning.gas, beginning.dim, walls(settings, kinds, &beginning));
        let grid = place(
            settings,
            &beginning,
            extent,
            (kinds, &walls.into_iter().flatten().collect::<Vec<_>>()),
            potential.as_ref(),
        )?;
        require!(
            !kinds.contains(&Boundary::Specular) || grid.centre()[0] == 0.0,
            "a specular wall needs each v_x to have its mirror image on the grid, with a node at 0; drop --centre and \
             --nodes"
        );
        let spec = OperatorSpec { cells, ..setup::operator(settings, grid, gas)? };
        spec.check_run_memory()?;
        let dt = step(settings, &grid, extent, potential.as_ref())?;

        let local = Local::new(&grid, gas.blocking(dim));
        let f = beginning.sample(&grid, extent, &local);
        let ends = [0, 1].map(|side| match (kinds[side], walls[side]) {
            (_, Some(wall)) => End::Diffuse(Wall::new(&grid, gas.blocking(dim), wall.square, wall.velocity)),
            (Boundary::Open, _) => End::Open(f[side * (cells - 1) * grid.points()..][..grid.points()].to_vec()),
            (Boundary::Specular, _) => End::Specular,
            _ => End::Periodic,
        });
        for wall in walls.iter().flatten() {
            let (width, flies) =
                (wall.square.sqrt(), |sign: f64| speeds(&grid)[1..].iter().any(|speed| sign * speed > 0.0));
            let inside = max_norm(difference(wall.velocity, grid.centre())) + width < grid.half_width()
                && flies(1.0)
                && flies(-1.0);
            require!(inside, "what a wall emits lies outside the velocity box; raise --half-width, and --n with it");
            require!(
                grid.spacing() <= 2.5 * width,
                "a wall at the temperature {} is too cold for nodes that are {} apart; raise --n",
                text::number(wall.square),
                text::number(grid.spacing())
            );
        }
        let spec = if *settings.symmetry.get_or_insert(Symmetry::Auto) == Symmetry::Auto {
            symmetric(spec, &f, &ends)
        } else {
            spec
        };
        setup::drop_void(settings, &spec, &mut notes);
        let paper_radius = settings.radius == Some(Radius::Paper);
        start::record(settings, gas, &grid);
        setup::record(settings, &spec);

        let mean = Moments::of(&grid, &observer::mean(&f, grid.points()));
        start::check_mass(&mean)?;
        require!(
            mean.energy > 1e-6 * grid.spacing().powi(2),
            "the initial state has no width on this grid; raise --n or lower --half-width"
        );
        let (frequency, closed) =
            (Frequency::new(settings, dim), walls.iter().all(Option::is_none) && !kinds.contains(&Boundary::Open));
        let doubts = match (&input, &beginning.cells) {
            (Some(Input::Array(samples)), _) => samples.flattened().doubts(settings, &grid),
            (_, Cells::Alike(shape)) => fitting::misread(shape, &grid, &mean).into_iter().collect(),
            _ => Vec::new(),
        };
        let energy = mean.energy + if kinds[0] == Boundary::Specular { 0.5 * mean.velocity[0].powi(2) } else { 0.0 };
        let outline = Outline {
            grid,
            moments: Moments { mass: mean.mass * extent.length, ..mean },
            limit: Equilibrium::from_energy(gas, dim, mean.mass, energy)?,
            collision_rate: frequency.thermal(&mean),
            input,
            notes,
            doubts,
            slab: Some(extent),
            settles: closed && potential.is_none() && frequency.scale > 0.0,
        };
        let sampled_peak = match &beginning.cells {
            Cells::Alike(shape) => Some(max_norm(grid.sample(|v| shape.density(dim, v)))),
            _ => None,
        };
        Ok(Self {
            description: setup::describe(settings, &spec, &mean),
            outline,
            extent,
            kinds,
            sampled_peak,
            paper_radius,
            tube: beginning.tube.filter(|_| potential.is_none() && kinds == [Boundary::Open; 2]),
            initial_peak: crate::physics::parallel::peak(&f),
            initial: f,

            steady: settings.steady,
            lab: settings.lab.clone(),
            equation: Equation {
                collision_scale: settings.collision_scale.unwrap_or(1.0),
                frequency,
                local,
                keeper: Keeper::new(&grid),
                orbits: (spec.symmetry != Group::NONE).then(|| Orbits::new(spec.symmetry, &grid)),
                ball: ball(&grid),
                streaming: Streaming::new(&grid, extent.width(), ends),
                force: potential.map(|potential| Force::new(&grid, potential, dt)),
                spec,
            },
            connection: Default::default(),
            scratch: Default::default(),
        })
    }
}
