//! Teams on imagined machines.

use tilechol_scheduler::{Placement, Topology};

fn nodes(teams: &[Placement]) -> Vec<Vec<usize>> {
    teams.iter().map(Placement::nodes).collect()
}

/// The CPU of every worker of every team when pinned, ascending.
fn pins(teams: &[Placement]) -> Vec<usize> {
    let of_team = |team: &Placement| {
        let team = team.clone().pinned();
        (0..team.workers()).flat_map(|worker| team.cpus_of(worker).to_vec()).collect::<Vec<_>>()
    };
    let mut cpus: Vec<_> = teams.iter().flat_map(of_team).collect();
    cpus.sort_unstable();
    cpus
}

#[test]
fn four_teams_of_12_share_two_nodes_of_32_evenly() {
    let teams = Topology::synthetic(2, 32).teams(4, 12);
    assert_eq!(nodes(&teams), [[0], [1], [0], [1]]);
    assert!(teams[3].cpus_of(11).iter().copied().eq(32..64));
    assert!(pins(&teams).into_iter().eq((0..24).chain(32..56)));
}

#[test]
fn a_team_spans_nodes_only_when_it_does_not_fit() {
    let machine = Topology::synthetic(8, 16);
    assert_eq!(nodes(&machine.teams(8, 16)), (0..8).map(|node| [node]).collect::<Vec<_>>());
    assert_eq!(nodes(&machine.teams(4, 32)), [[0, 1], [2, 3], [4, 5], [6, 7]]);
    let teams = Topology::synthetic(2, 32).teams(3, 20);
    assert_eq!(nodes(&teams), [vec![0], vec![1], vec![0, 1]]);
    assert!(teams[2].cpus_of(19).iter().copied().eq(32..64));
}

#[test]
fn no_cpu_gets_another_worker_before_all_have_as_many() {
    for machine in [Topology::synthetic(2, 5), Topology::synthetic(8, 3), Topology::detect()] {
        for (count, workers) in (1..10).flat_map(|count| (1..30).map(move |each| (count, each))) {
            let pins = pins(&machine.teams(count, workers));
            assert_eq!(pins.len(), count * workers);
            let fair = pins.len() / machine.cpus()..=pins.len().div_ceil(machine.cpus());
            for cpu in machine.nodes().iter().flat_map(|node| &node.cpus) {
                assert!(fair.contains(&pins.iter().filter(|&pin| pin == cpu).count()));
            }
        }
    }
}

#[test]
fn an_imagined_machine_binds_nobody() {
    assert!(!Topology::synthetic(2, 1).teams(1, 1)[0].bind_caller().is_bound());
}

#[cfg(feature = "hwloc")]
#[test]
fn hwloc_describes_a_synthetic_machine() {
    let variables = [("HWLOC_SYNTHETIC", "package:2 numa:4 core:4 pu:2")];
    crate::support::isolated("placing::hwloc_describes_a_synthetic_machine", &variables, || {
        let machine = Topology::detect();
        assert_eq!((machine.source(), machine.nodes().len(), machine.cpus()), ("synthetic", 8, 64));
        assert_eq!(machine.nodes()[1].cpus, [8, 10, 12, 14, 9, 11, 13, 15]);
        assert!(pins(&machine.teams(8, 4)).into_iter().eq((0..64).step_by(2)));
    });
}
