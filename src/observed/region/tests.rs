use super::{Channel, RegionGrid, RegionSet, RegionText, is_inline_region};
use crate::base::math::generator;
use crate::base::units::ARCSEC;
use crate::imaging::SkyGrid;
use glam::DVec2;
use rand::RngExt;
use std::f64::consts::{PI, TAU};

const CHANNEL: Channel = Channel { index: 2, frequency: 144e6, width: 4e6 };

/// On 400 pixels a side, each 1″ or 2 kpc wide, about 10h +30°.
fn drawn(entries: &[&str]) -> Result<RegionSet, String> {
    let sky = SkyGrid::north_up(DVec2::new(150.0, 30.0).map(f64::to_radians), DVec2::splat(200.0), ARCSEC);
    let entry = |text: &&str| RegionText { origin: "it".into(), text: text.to_string() };
    let entries: Vec<_> = entries.iter().map(entry).collect();
    RegionSet::new(&entries, &RegionGrid::of_mock(sky, [400, 400], 2.0, CHANNEL)).map_err(|error| error.to_string())
}

fn areas(entries: &[&str]) -> Vec<f64> {
    drawn(entries).unwrap().regions.iter().map(|region| region.pixels().count() as f64).collect()
}

#[test]
fn shapes_have_their_areas() {
    let cases: &[(&str, &[f64])] = &[
        ("fk5; circle(10:00:00,+30:00:00,1')", &[3600.0 * PI]),
        ("image; box 200 200 100 50 30\nkpc\npolygon(0,0,200,0,0,100)", &[5000.0, 2500.0]),
        ("icrs;annulus(150,30,0,40\",80\")", &[1600.0 * PI, 4800.0 * PI]),
        ("fk5;annulus 150d 30d 40\" 80\" n=2", &[2000.0 * PI, 2800.0 * PI]),
        ("image;ellipse(200,200,40,20,80,40,33)", &[2400.0 * PI]),
        ("image;box(200,200,40,20,80,60,100,100,33)", &[4000.0, 5200.0]),
        ("fk5;panda(150,30,315,45,1,40\",120\",2)", &[1200.0 * PI, 2000.0 * PI]),
        ("image;panda(200.2,200.1,0,360,2,0,80,1)", &[3200.0 * PI, 3200.0 * PI]),
        ("image;epanda(200,200,0,90,1,60,30,120,60,1,20)", &[1350.0 * PI]),
        ("image;bpanda(200,200,0,180,1,60,30,120,60,1,20)", &[2700.0]),
        ("#CRTF\nannulus [[10:00:00, +030.00.00.0], [40arcsec, 80\"]]", &[4800.0 * PI]),
        ("box[[99.5pix, 99.5pix], [199.5pix, 149.5pix]]\nann circle[[9pix,9pix],9pix]", &[5000.0]),
        ("centerbox[[2.6179939rad, 30deg], [2arcmin, 50pix]], coord=ICRS, corr=[I, Q]", &[6000.0]),
    ];
    for (text, exact) in cases {
        let found = areas(&[text]);
        let is_near = found.iter().zip(*exact).all(|(found, exact)| (found / exact - 1.0).abs() < 0.01);
        assert!(is_near && found.len() == exact.len(), "{text}: {found:?} for {exact:?}");
    }
}

#[test]
fn a_panda_counts_its_angles_from_west_through_north() {
    let region = drawn(&["fk5;panda(150,30,10,80,1,20\",90\",1)"]).unwrap().regions.remove(0);
    assert!(region.pixels().all(|index| index % 400 > 200 && index / 400 > 200));
    let quarters = areas(&["image;panda(200,200,0,360,8,0,50,3)"]);
    assert_eq!([quarters.iter().sum::<f64>()], areas(&["image;circle(200,200,50)"])[..]);
}

#[test]
fn exclusions_cut_where_their_format_says() {
    let (large, small) = ("box(200.5,200.5,100,100)", "box(200.5,200.5,10,10)");
    for text in [
        format!("-{small}\n{large}"),
        format!("{large} # include=1\n{small} # text={{a; b=1}} include = 0"),
        format!("global include=0\n{small};+{large}"),
        format!("# composite(1,2,0) || composite=1\n{large} || # a remark; it goes on\n- {small}"),
    ] {
        assert_eq!(areas(&[&text]), [9900.0], "{text}");
    }
    assert_eq!(areas(&[large, &format!("-{small}"), &format!("{large};-box(0,0,1,1)")]), [9900.0; 2]);
    assert_eq!(areas(&[&format!("{large};-{small}"), small]), [9900.0, 100.0]);
    let square = |side: u32| format!("centerbox[[199.5pix,199.5pix],[{side}pix,{side}pix]]");
    assert_eq!(areas(&[&format!("{}\n-{}\n{}", square(100), square(10), square(20))]), [9900.0, 400.0]);
}

#[test]
fn ciao_s_shapes_and_operators_have_their_areas() {
    let cases = [
        ("rotbox(10:00:00,+30:00:00,2',30'',20)", 3600.0),
        ("RECT(100.5,100.5,200.5,150.5)", 5000.0),
        ("pie(200,200,40,80,350,80)", 1200.0 * PI),
        ("cir(200,200,80)*sector(200,200,10,100)", 1600.0 * PI),
        ("circle(200,200,80)-circle(200,200,40)-box(260.5,200.5,10,10)", 4800.0 * PI - 100.0),
        ("circle(200,200,80) & !circle(200,200,40)", 4800.0 * PI),
        ("circle(200,200,80)\n!circle(200,200,40)", 4800.0 * PI),
        ("circle(200,200,80)\nfield()-circle(200,200,40)", 4800.0 * PI),
        ("box(100.5,100.5,100,100)+box(150.5,100.5,100,100)", 15_000.0),
        ("box(100.5,100.5,40,40)*polygon(0,0,100.5,0,100.5,300,0,300)", 800.0),
        ("# Region file format: CIAO version 1.0\ncircle(150d,30d,40)", 1600.0 * PI),
    ];
    for (text, exact) in cases {
        let found = areas(&[text]);
        assert!(found.len() == 1 && (found[0] / exact - 1.0).abs() < 0.005, "{text}: {found:?} for {exact}");
    }
}

#[test]
fn a_shape_that_is_subtracted_cuts_into_no_other_region() {
    assert_eq!(areas(&["box(99.5,99.5,20,20)-box(99.5,99.5,10,10)\nbox(99.5,99.5,4,4)"]), [300.0, 16.0]);
}

#[test]
fn shapes_of_no_size_or_on_the_far_side_are_skipped_and_named() {
    for (shape, reason) in [
        ("circle(150,30,0\")", "no size"),
        ("-box(150,30,9\",0\",0)", "no size"),
        ("annulus(150,30,5\",5\")", "no size"),
        ("polygon(150,30,150,30,150,30)", "no size"),
        ("-circle(320,-20,60\")", "far side"),
        ("polygon(320,-20,321,-20,321,-21)", "far side"),
    ] {
        let region_set = drawn(&[&format!("fk5\nbox(150,30,20\",10\",0)\n{shape}")]).unwrap();
        assert_eq!(Vec::from_iter(region_set.regions.iter().map(|region| region.pixels().count())), [200], "{shape}");
        assert!(region_set.warnings[0].contains("line 3") && region_set.warnings[0].contains(reason), "{shape}");
    }
}

#[test]
fn an_exclusion_holds_only_on_its_own_planes() {
    for (global, settings, holds) in [
        ("", "range=[1.3GHz, 1.5GHz]", false),
        ("", "range=[150MHz, 100MHz], corr=[I, Q]", true),
        ("", "range=[145MHz, 145.5MHz]", true),
        ("", "corr=[Q, U], label='x'", false),
        ("", "range=[0chan, 1chan]", false),
        ("", "range=[2chan, 2chan]", true),
        ("", "range=[-100km/s, 100km/s], restfreq=1.42GHz", false),
        ("", "range=[-100km/s, 100km/s], restfreq=144MHz", true),
        ("global corr=[V]", "", false),
        ("global range=[1GHz, 2GHz]", "range=[0.1GHz, 2GHz]", true),
    ] {
        let square = |side: u32| format!("centerbox[[199.5pix,199.5pix],[{side}pix,{side}pix]]");
        let text = format!("#CRTFv0\n{global}\n{}\n-{} {settings}", square(100), square(10));
        assert_eq!(areas(&[&text]), [if holds { 9900.0 } else { 10_000.0 }], "{text}");
    }
}

#[test]
fn marks_are_skipped_and_labels_are_kept() {
    let text = "fk5\npoint(150,30) # point=x\nbox point 150 30\n-line(150,30,151,30) # line=1 1\n# text(150,30) text={circle(1,2,3)}\n\
        text(150,30,\"a; b\")\ntext 150 30 {# c}\ncircle(150,30,9\") # font=\"times 10\" text=\"Ré #1\"\n\
        annulus(150,30,1\",2\",3\") # tag={x} text={ring}\ncircle(150,30,9\") # text='5\" wide'";
    let names: Vec<_> = drawn(&[text]).unwrap().regions.into_iter().map(|region| region.name.unwrap()).collect();
    assert_eq!(names, ["Ré #1", "ring 1", "ring 2", "5\" wide"]);
}

#[test]
fn faults_are_named_with_their_line() {
    for (text, cause) in [
        ("fk5\ncircle(150,5,30,2,40\")", "line 2: this circle cannot have 5"),
        ("fk5\npolygon(150,30,150.1,30,150.1,30.1", "line 2: the brackets"),
        ("fk5;circle(200,200,9)", "no place on the sky"),
        ("fk5;circle(330,-30,9\")", "far side"),
        ("detector\ncircle(1,2,3)", "line 1: `detector`"),
        ("annulus(9,9,5,3)", "must grow"),
        ("circle(9,9,0)", "has no size"),
        ("point(9,9)", "no shape with an area"),
        ("circle[[150deg,30deg],9arcsec] coord=AZEL", "coord=AZEL"),
        ("circle[[150,30],9arcsec]", "no unit"),
    ] {
        let message = drawn(&[text]).err().unwrap_or_default();
        assert!(message.contains(cause), "{text}: {message}");
    }
    assert!(drawn(&["circle(150,30,40\")"]).unwrap().assumed[0].contains("pixels"));
    assert!(is_inline_region("fk5; annulus 1 2 3 4") && !is_inline_region("my circle (2).reg"));
}

#[test]
fn any_polygon_holds_the_pixels_that_it_winds_around() {
    let mut random = generator(4, 0);
    for count in [3, 4, 7, 40, 10_000] {
        let corner = |step: usize| {
            DVec2::new(170.0, 230.0)
                + DVec2::from_angle(TAU * step as f64 / count as f64) * random.random_range(20.0..300.0)
        };
        let corners: Vec<DVec2> = (0..count).map(corner).collect();
        let values: Vec<String> = corners.iter().map(|at| format!("{},{}", at.x + 0.5, at.y + 0.5)).collect();
        let inside: Vec<usize> =
            drawn(&[&format!("image;polygon({})", values.join(","))]).unwrap().regions[0].pixels().collect();
        for index in (0..400 * 400).step_by(397) {
            let pixel = DVec2::new((index % 400) as f64, (index / 400) as f64) + 0.5;
            let edges = corners.iter().zip(corners.iter().cycle().skip(1));
            let winding: f64 = edges.map(|(from, to)| (from - pixel).angle_to(to - pixel)).sum();
            assert_eq!(inside.binary_search(&index).is_ok(), winding.abs() > PI, "{count} corners, at {pixel}");
        }
    }
}

#[test]
fn any_text_is_read_or_refused() {
    let words: Vec<&str> =
        "circle panda bpanda box poly polygon fk5 global ( ) [[ ] , , 1 9 0 1e11 30 : \" ' { } = # ; - * + ! sector rect field é pix text \n"
            .split(' ')
            .collect();
    let mut random = generator(5, 0);
    for _ in 0..5000 {
        let text: String =
            (0..random.random_range(1..16)).map(|_| words[random.random_range(0..words.len())]).collect();
        assert!(drawn(&[&text]).map_or_else(|error| error.contains("cannot use it"), |_| true), "{text}");
    }
}
