//! Geometry and unit conversion. The language fixes each factor's digits, so pairs of converters
//! are not exact inverses.

use std::f64::consts::PI;

use xebec_heap::{Builtin, Raise};

use super::floats::hypot3;
use super::undefined_if;
use crate::row::rows;

pub(super) const ROWS: &[Builtin] = rows! {
    impl Math {
        /// The area of a circle.
        circle_area(r: Float) -> Float = |r: f64| PI * r * r;
        /// The distance round a circle.
        circle_circumference(r: Float) -> Float = |r: f64| 2.0 * PI * r;
        /// The volume of a sphere.
        sphere_volume(r: Float) -> Float = |r: f64| 4.0 / 3.0 * PI * r * r * r;
        /// The surface area of a sphere.
        sphere_surface(r: Float) -> Float = |r: f64| 4.0 * PI * r * r;
        /// The volume of a cylinder.
        cylinder_volume(r: Float, h: Float) -> Float = |r: f64, h: f64| PI * r * r * h;
        /// The area of a rectangle.
        rect_area(w: Float, h: Float) -> Float = |w: f64, h: f64| w * h;
        /// The distance round a rectangle.
        rect_perimeter(w: Float, h: Float) -> Float = |w: f64, h: f64| 2.0 * (w + h);
        /// The area of a triangle, from its base and height.
        triangle_area(base: Float, h: Float) -> Float = |base: f64, h: f64| 0.5 * base * h;
        /// The area of a triangle, from its sides.
        triangle_area_heron(a: Float, b: Float, c: Float) -> Float [FAULTS] = heron;
        /// The distance between two points in the plane.
        dist2d(x1: Float, y1: Float, x2: Float, y2: Float) -> Float =
            |x1: f64, y1: f64, x2: f64, y2: f64| (x2 - x1).hypot(y2 - y1);
        /// The distance between two points in space.
        dist3d(x1: Float, y1: Float, z1: Float, x2: Float, y2: Float, z2: Float) -> Float =
            |x1: f64, y1: f64, z1: f64, x2: f64, y2: f64, z2: f64| {
                hypot3(x2 - x1, y2 - y1, z2 - z1)
            };

        /// Kilometres as miles.
        km_to_miles(x: Float) -> Float = |x: f64| x * 0.621371;
        /// Miles as kilometres.
        miles_to_km(x: Float) -> Float = |x: f64| x * 1.609344;
        /// Metres as feet.
        m_to_ft(x: Float) -> Float = |x: f64| x * 3.28084;
        /// Feet as metres.
        ft_to_m(x: Float) -> Float = |x: f64| x * 0.3048;
        /// Centimetres as inches.
        cm_to_in(x: Float) -> Float = |x: f64| x * 0.393701;
        /// Inches as centimetres.
        in_to_cm(x: Float) -> Float = |x: f64| x * 2.54;
        /// Kilograms as pounds.
        kg_to_lbs(x: Float) -> Float = |x: f64| x * 2.204623;
        /// Pounds as kilograms.
        lbs_to_kg(x: Float) -> Float = |x: f64| x * 0.453592;
        /// Grams as ounces.
        g_to_oz(x: Float) -> Float = |x: f64| x * 0.035274;
        /// Ounces as grams.
        oz_to_g(x: Float) -> Float = |x: f64| x * 28.34952;
        /// Litres as US gallons.
        liters_to_gal(x: Float) -> Float = |x: f64| x * 0.264172;
        /// US gallons as litres.
        gal_to_liters(x: Float) -> Float = |x: f64| x * 3.785412;
        /// Millilitres as US fluid ounces.
        ml_to_fl_oz(x: Float) -> Float = |x: f64| x * 0.033814;
        /// US fluid ounces as millilitres.
        fl_oz_to_ml(x: Float) -> Float = |x: f64| x * 29.5735;
        /// Metres a second as kilometres an hour.
        mps_to_kph(x: Float) -> Float = |x: f64| x * 3.6;
        /// Kilometres an hour as metres a second.
        kph_to_mps(x: Float) -> Float = |x: f64| x / 3.6;
        /// Kilometres an hour as miles an hour.
        kph_to_mph(x: Float) -> Float = |x: f64| x * 0.621371;
        /// Miles an hour as kilometres an hour.
        mph_to_kph(x: Float) -> Float = |x: f64| x * 1.609344;
        /// Celsius as Fahrenheit.
        celsius_to_f(x: Float) -> Float = |x: f64| x * 9.0 / 5.0 + 32.0;
        /// Fahrenheit as Celsius.
        fahrenheit_to_c(x: Float) -> Float = |x: f64| (x - 32.0) * 5.0 / 9.0;
        /// Celsius as kelvins.
        celsius_to_k(x: Float) -> Float = |x: f64| x + 273.15;
        /// Kelvins as Celsius.
        kelvin_to_c(x: Float) -> Float = |x: f64| x - 273.15;
        /// Bytes as KiB.
        bytes_to_kb(x: Float) -> Float = |x: f64| x / 1024.0;
        /// KiB as MiB.
        kb_to_mb(x: Float) -> Float = |x: f64| x / 1024.0;
        /// MiB as GiB.
        mb_to_gb(x: Float) -> Float = |x: f64| x / 1024.0;
    }
};

fn heron(a: f64, b: f64, c: f64) -> Result<f64, Raise> {
    let half = (a + b + c) / 2.0;
    let squared = half * (half - a) * (half - b) * (half - c);
    undefined_if!(squared < 0.0, "no triangle has the sides {a}, {b} and {c}");
    Ok(squared.sqrt())
}
