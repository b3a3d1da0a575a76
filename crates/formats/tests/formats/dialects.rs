//! Forms that other writers produce, which are easy to misread without an error.

use sleuth_model::{Interval, Logic, Problem};

use crate::{assert_values, edited, fingerprint, fixture, read, text};

fn integers(problem: &Problem) -> Vec<usize> {
    (0..problem.variables.len()).filter(|&j| problem.variables[j].integer).collect()
}

/// An .nl file with one row. Each function squares its first variables, and is linear in the others.
fn nl(header: [&str; 2], row: [&[usize]; 2], objective: [&[usize]; 2], as_jump: bool) -> String {
    let squares = |indices: &[usize]| {
        let terms: String = indices.iter().map(|j| format!("o2\nv{j}\nv{j}\n")).collect();
        format!("o54\n{}\n{terms}", indices.len())
    };
    let entries = |indices: &[usize]| {
        format!("{}\n{}", indices.len(), indices.iter().map(|j| format!("{j} 1\n")).collect::<String>())
    };
    let ([nonlinear, discrete], in_row, in_objective) = (header, row.concat(), objective.concat());
    let size = in_row.len() + in_objective.len();
    let (comment, start) = if as_jump {
        ("", format!("x{}", entries(&Vec::from_iter(0..size))))
    } else {
        (" # m", String::new())
    };
    format!(
        "g3 1 1 0{comment}\n {size} 1 1 0 0 0\n 1 1\n 0 0\n {nonlinear}\n 0 0 0 1\n {discrete}\n {} {}\n 0 0\n \
         0 0 0 0 0\nC0\n{}O0 0\n{}{start}r\n1 9\nb\n{}J0 {}G0 {}",
        in_row.len(),
        in_objective.len(),
        squares(row[0]),
        squares(objective[0]),
        "3\n".repeat(size),
        entries(&in_row),
        entries(&in_objective),
    )
}

#[test]
fn nl_integers_are_found_by_the_counts_of_ampl_and_of_jump() {
    let check = |header, row, objective, as_jump, expected: &[usize]| {
        let problem = read("m.nl", nl(header, row, objective, as_jump)).unwrap();
        assert_eq!(integers(&problem), expected, "{header:?} {row:?} {objective:?}");
    };
    for as_jump in [false, true] {
        // AMPL's counts, with either group second.
        check(["1 3 0", "0 0 0 1 1"], [&[0], &[]], [&[1, 2], &[]], as_jump, &[0, 2]);
        check(["3 1 0", "0 0 0 1 1"], [&[1, 2], &[]], [&[0], &[]], as_jump, &[0, 2]);
        // JuMP's counts, which leave a variable of an expression outside the nonlinear ones.
        check(["1 2 0", "0 0 0 0 1"], [&[0], &[]], [&[1, 2], &[]], as_jump, &[2]);
        check(["1 1 0", "0 0 0 1 0"], [&[1], &[]], [&[0], &[]], as_jump, &[1]);
    }
    // JuMP counts the linear terms of a quadratic function too, so only the looks tell these two apart.
    check(["1 2 0", "0 0 0 0 1"], [&[0], &[]], [&[1], &[2]], true, &[2]);
    check(["1 2 0", "0 0 0 0 1"], [&[0], &[]], [&[1], &[2]], false, &[1]);
}

#[test]
fn notes_may_follow_the_end_of_an_mps_file() {
    let problem = read("m.mps", text("plant.mps").to_owned() + "IMPORTANCES\nn 2\n").unwrap();
    assert_eq!(fingerprint(&problem), fingerprint(&fixture("plant.mps")));
}

#[test]
fn lp_headings_of_glpk_and_xpress_end_the_list_before_them() {
    let headings = [("Generals", "int"), ("Generals", "ints"), ("Semi-Continuous", "semi continuous")];
    for (old, new) in headings.into_iter().chain([("Semi-Continuous", "semicontinuous")]) {
        let problem = read("m.lp", edited("plant.lp", old, new)).unwrap();
        assert_eq!(fingerprint(&problem), fingerprint(&fixture("plant.lp")), "{new}");
    }
}

#[test]
fn an_lp_list_may_bring_new_variables() {
    for list in ["y\nz", " y\n z"] {
        let problem = read("m.lp", format!("min\n x\nbinary\n{list}\nend")).unwrap();
        assert_eq!(integers(&problem), [1, 2]);
    }
}

#[test]
fn osil_repeats_objectives_and_members_of_sets() {
    let text = r#"<osil><instanceData><variables><var mult="6"/></variables>
        <objectives numberOfObjectives="2"><obj mult="2"><coef idx="0">3</coef></obj></objectives>
        <specialOrderedSets><sos type="2"><var idx="0" mult="2"/><var idx="5" mult="2" incr="-2"/></sos>
        </specialOrderedSets></instanceData></osil>"#;
    let problem = read("m.osil", text).unwrap();
    assert_values(&problem, &[1.0; 6], &[3.0]);
    assert_eq!(problem.logic, [Logic::Sos { name: "sos1".into(), order: 2, members: vec![0, 1, 5, 3] }]);
}

#[test]
fn a_gams_declaration_keeps_a_bound_that_was_assigned_before_it() {
    let text = "Variable x; x.up = 5; Positive Variable x; Model m /all/; Solve m using lp max x;";
    assert_eq!(read("m.gms", text).unwrap().variables[0].bounds, Interval::new(0.0, 5.0));
}
