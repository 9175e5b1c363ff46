use super::{ErrorBar, Measurement, Parsed, TableChoice, parse};
use rand::RngExt;

fn read(text: &str, columns: &str, rows: &str) -> Parsed<(Vec<Measurement>, String)> {
    let given = |text: &str| (!text.is_empty()).then(|| text.into());
    let mut warnings = Vec::new();
    let found = parse(text, &TableChoice { table_columns: given(columns), table_rows: given(rows) }, &mut warnings)?;
    Ok((found, warnings.join("\n")))
}

/// Asserts 780.4 ± 80 mJy at 150 MHz, and below 1.2 mJy at 16 GHz. Returns the warnings.
fn assert_usual(text: &str, columns: &str, rows: &str) -> String {
    let (table, warnings) = read(text, columns, rows).unwrap_or_else(|problem| panic!("{text}: {problem}"));
    let [detection, limit] = table[..] else { panic!("{text}: {table:?}") };
    let error = detection.error.map_or(0.0, ErrorBar::mean);
    let ratios = [
        detection.frequency / 1.5e8,
        detection.flux / 0.7804,
        error / 0.08,
        limit.frequency / 1.6e10,
        limit.flux / 1.2e-3,
    ];
    assert!(limit.error.is_none() && ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-6), "{text}: {table:?}");
    warnings
}

const SPELLINGS: &[&str] = &[
    "frequency_ghz,flux_mjy,error_mjy\n0.15,780.4,80\n16,<1.2,\n",
    "Sausage fluxes, 2016\n\nFREQUENCY (MHZ);FLUX DENSITY (JY);ERROR\n150;0,7804;0,08\n;;\n16000;< 0,0012;\n",
    "# nu [GHz]   S [mJy]   dS [mJy]  upper_limit\n  0.15  780.4  80.0  no\n 16 1.2 0.4 yes\n",
    "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: frequency, unit: Hz, datatype: float64}\n# - name: flux_density\n#   unit: uJy\n# - {name: flux_err, unit: mJy}\n# - {name: is_limit}\nfrequency flux_density flux_err is_limit\n1.5e8 780400 80 False\n1.6e10 1200 \"\" True\n",
    "Telescope\tFreq\tFlux\n\tGHz\tmJy\nGMRT\t0.15\t780.4 ± 80\nAMI\t16\t≤1.2\n",
    "\"ν/GHz\",\"Sν/µJy\",\"uncertainty [%]\"\n\"0.15\",\"780400\",\"10.251153254741158\"\n16,<1200,10\n",
    "frequency,flux,error\n150 MHz,780.4 mJy,80 mJy\n16 GHz,<1.2 mJy,\n",
    "Table 3, 2016, 2 bands\nFreq in MHz,\"Flux\n(mJy)\",frac_err\n150,780.4,0.10251153\n16 000,<1.2,\n",
    "#Column\tFreq\t(I5)\tFrequency\n#Column\tS\tFlux density\nFreq\te_Freq\tl_S\tS\te_S\tn_S\talpha\te_alpha\nMHz\tMHz\t \tmJy\tmJy\t\t\t\n---\t-\t-\t---\t--\t-\t-\t-\n150\t8\t \t780.4\t80\ta\t-1\t0.1\n16000\t9\t<\t1.2\t0.4\t\t\t\n",
    "Freq  l_S     S  e_S\n MHz        mJy  mJy\n----- --- ----- ----\n  150     780.4   80\n16000   <   1.2\n",
    "Array,Frequency (MHz),Bandwidth (MHz),Beam (arcsec),rms (uJy/beam),Peak (mJy/beam),Flux (mJy),Flux error (mJy)\nGMRT,150,16,28,1500,50,780.4,80\nAMI,16000,4000,40,35,,<1.2,\n",
    "\\begin{table}\\caption{Flux at\n each frequency}\\begin{tabular}{l|cc}\\hline % nu & S\nArray & $\\nu$ & $S_{\\rm int}$ \\\\\n & (MHz) & ($10^{-3}$\\,Jy) \\\\[2pt] \\midrule\nGMRT \\& Co & 150 & $780.4\\pm80$$^{a}$ \\\\\nAMI & 16\\,000 & $\\lesssim 1.2$\\tablenotemark{b}\n\\end{tabular}\\end{table}",
    "Band (GHz) & $S$ (Jy) \\\\\n0.15 & $(7.804 \\pm 0.8) \\times 10^{-1}$ \\\\\n16 & $<1.2\\times10^{-3}$ \\\\",
    "| Frequency (Hz) | Flux (W / (Hz m2)) | Error | Note |\n|---|---|---|---|\n| 1.5e8 | 7.804e-27 | 8e-28 | |\n| 1.6D10 | 1.2e-29 | | upper limit |\n",
    "nu (GHz),F (erg s⁻¹ cm⁻² Hz⁻¹),σ (mJy),detected\n0.15,7.804e-24,80,yes\n16,1.2e-26,,no\n",
    "Wavelength (cm),Flux,Error,Unit\n199.86164,0.7804,0.08,Jy\n1.8737029,<1.2,,mJy\n",
    "Array  Observing frequency (MHz)  Flux density (mJy)  Flux error (mJy)\nGMRT 150 780.4 80\nAMI 16000 <1.2 -\n",
    "freq[MHz]\t\tflux[mJy]\terr[mJy]\n150\t780.4\t\t80 # GMRT\n16000\t<1.2\n",
    "nu (MHz),S (mJy),err,lower_limit,upper_limit\n150,780.4,80,0,0\n16000,1.2,0.4,0,1\n",
    "#,Freq (MHz),S (mJy),S upper limit (mJy)\n1,150,780.4(80.0),\n2,16000,,1.2\n",
    "No.|Passband|Photometry Measurement|Uncertainty|Units|Frequency|Flux Density|Upper limit of uncertainty|Lower limit of uncertainty|Upper limit of Flux Density|Lower limit of Flux Density|NED Uncertainty|NED Units|Spatial Mode\n1|150 MHz|780.4|+/-80|milliJy|1.50E+08|7.804E-01|8E-02|8E-02|||+/-8E-02|Jy|Flux\n2|16 GHz||<1.2|milliJy|1.6E+10||||1.2E-03||<1.2E-03|Jy|Total flux\n",
];

#[test]
fn every_spelling_gives_the_same_table_without_a_warning() {
    for text in SPELLINGS {
        assert_eq!(assert_usual(text, "", ""), "", "{text}");
    }
}

#[test]
fn what_is_left_out_or_guessed_is_said() {
    let with = |row: &str| format!("Array,Freq (MHz),S (mJy),e_S (mJy)\nGMRT,150,780.4,80\nAMI,16000,<1.2,\n{row}\n");
    let cases = [
        (with("Total,16150,781.6,80"), "line 4 is left out, because it has a total"),
        (with("Mean:,,390.8,40"), "a total"),
        (with(",Sum,781.6,80"), "a total"),
        (with("VLA,4850,...,..."), "no flux"),
        (with("VLA,4850,-99,-99"), "no flux"),
        (with("VLA,4850,16,nan"), "no error"),
        (with("VLA,#REF!,16,2"), "no frequency"),
        (with("VLA,4850,>16,2"), "lower limit"),
        (with("WISE,8.9e7,0.3,0.01"), "above 1 THz"),
        (with("From Stroe et al. 2016"), "no measurement"),
        ("Freq (MHz),S (Jy)\n150,0.7804(800)\n16000,<0.0012".into(), "last digits"),
        ("Freq (MHz),S (mJy)\n150,780.4±48±64\n\"16,000\",<1.2".into(), "read as 16000"),
        ("Freq (MHz);S (mJy);rms (mJy)\n150;780,4;80\n16.000;<1,2;".into(), "`rms (mJy)` is taken"),
    ];
    for (text, remark) in cases {
        let warnings = assert_usual(&text, "", "");
        assert!(warnings.contains(remark), "{text}: {warnings}");
    }
    let sums = read("Freq (MHz),S (mJy),e_S\n150,780,80\n610,220,20\n760,1000,100\n", "", "").unwrap();
    assert_eq!(sums.0.len(), 2);
}

#[test]
fn unequal_errors_keep_their_sides() {
    let tables = [
        "nu_mhz,S_mjy,err_hi,err_lo\n150,668,108,30",
        "nu_mhz,S_mjy,error-,error+\n150,668,-30,+108",
        "nu_mhz,S_mjy,E_S,e_S\n150,668,108,30",
        "nu_mhz,S_mjy,error\n150,668,+108/-30",
        "nu_mhz,S_mjy\n150,$668_{-30}^{+108}$",
        "nu_mhz,S_mjy\n150,668 (+108 -30)",
    ];
    for text in tables {
        let error = read(text, "", "").unwrap_or_else(|problem| panic!("{text}: {problem}")).0[0].error.unwrap();
        assert!((error.below - 0.03).abs() + (error.above - 0.108).abs() < 1e-12, "{text}: {error:?}");
    }
}

#[test]
fn flags_settle_what_is_refused() {
    let long = "Source,Freq (MHz),S (mJy),err\nRS,150,172,18\n,16000,<1,\nTotal,150,780.4,80\n,16000,<1.2,\n";
    let cases = [
        (
            "nu (MHz),RS (mJy),RN (mJy),e_RS,e_RN\n150,172,780.4,18,80\n16000,1,<1.2,1,",
            "could each be the flux",
            "RN",
            "",
        ),
        ("nu (MHz),RS (mJy),err,RN (mJy),err\n150,172,18,780.4,80\n16000,1,1,<1.2,", "--table-columns 'RS'", "4", ""),
        ("nu (MHz),S (mJy),stat err,sys err\n150,780.4,9,80\n16000,<1.2,,", "the flux's error", "S,sys err", ""),
        ("nu,S,err\n150,780.4,80\n16000,<1.2,", "unit of `nu` cannot be told", "nu[MHz],S[mJy]", ""),
        ("My relic\n780.4 80 0.15\n<1.2 - 16", "units cannot be told", "3[GHz],1[mJy],2", ""),
        ("nu (MHz),S (mJy beam-1),err (mJy/beam)\n150,780.4,80\n16000,<1.2,", "brightness", "S[mJy],err[mJy]", ""),
        (&long.replace("Total", "RN"), "--table-rows 'Source=RS'", "", "source=RN"),
        (
            "nu (MHz),S (mJy)\n150,780.4±80\n16000,<1.2\n610,222±22\n150,172±18\n610,36±4",
            "lines 2 and 5",
            "",
            "2-4,nu!=610",
        ),
    ];
    for (text, cause, columns, rows) in cases {
        let problem = read(text, "", "").unwrap_err();
        assert!(problem.contains(cause) && problem.contains("--table-"), "{text}: {problem}");
        assert_usual(text, columns, rows);
    }
    assert_usual(long, "", "Source=Total");
    assert!(read(long, "flux", "").unwrap_err().contains("3 `S (mJy)`"));
    assert!(read(long, "", "Source=RW").unwrap_err().contains("no row"));
}

#[test]
fn doubtful_tables_are_refused_with_their_cause() {
    let cases = [
        ("freq_mhz;flux_mjy;err_mjy\n1,400;117;12\n", "decimal or a thousands"),
        ("freq_mhz;flux_mjy;err_mjy\n150;1.400;90\n610;350;30\n", "`1.400` could be"),
        ("freq_ghz,flux_mjy,err_mjy\n1,4,117,3,11,8\n", "semicolons"),
        ("freq_ghz,flux_mjy,err_mjy\n1.4,117,\n", "has no error"),
        ("freq_ghz,flux_mjy,err_mjy\n1-2,117,12\n", "line 2: `1-2`"),
        ("freq_ghz,flux_MJy,err\n1.4,117,12\n", "milli"),
        ("freq_ghz,log S (mJy),err\n1.4,2.07,0.04\n", "logarithms"),
        ("freq_ghz,flux (erg/s/cm2),err\n1.4,1e-15,1e-16\n", "not one of flux density"),
        ("freq_ghz beam flux_mjy err rms\n1.4 15 117 12 1\n2.3 54 6 1\n", "line 3: it has 4 cells"),
        ("freq_ghz,flux_mjy,err\n1.4,117,12\nfreq_ghz,flux_jy,err\n2.3,0.054,0.006\n", "another table"),
    ];
    for (text, cause) in cases {
        let problem = read(text, "", "").unwrap_err();
        assert!(problem.contains(cause), "{text}: {problem}");
    }
}

#[test]
fn no_damage_makes_the_reader_panic_or_give_what_cannot_be() {
    let marks: Vec<char> = "0159.,;|\t\n \"#%&\\{}()[]<>±+-^_eE×µ³".chars().collect();
    let mut random = crate::base::math::generator(15, 0);
    for _ in 0..1500 {
        let mut letters: Vec<char> = SPELLINGS[random.random_range(0..SPELLINGS.len())].chars().collect();
        for _ in 0..random.random_range(1..5) {
            let place = random.random_range(0..letters.len());
            letters.splice(place..place + random.random_range(0..2), [marks[random.random_range(0..marks.len())]]);
        }
        let text = String::from_iter(letters);
        for row in read(&text, "", "").map(|(table, _)| table).unwrap_or_default() {
            let numbers = [row.frequency, row.flux, row.error.map_or(1.0, ErrorBar::mean)];
            assert!(numbers.iter().all(|number| number.is_finite() && *number > 0.0), "{text}: {row:?}");
        }
    }
}
