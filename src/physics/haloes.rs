//! Haloes, as spheres whose mean density is 200 times the critical one.

use super::fronts::Neighbours;
use crate::base::math::{nearest_image, sphere_radius};
use glam::DVec3;

const OVERDENSITY: f64 = 200.0;
/// Particles below this many critical densities add too little to a halo to be looked at.
pub(crate) const LOWEST_OVERDENSITY: f64 = 10.0;
const FEWEST_MEMBERS: usize = 20;
/// A centre is found in spheres that each have this share of the last one's radius (Power et al. 2003).
const SHRINKAGE: f64 = 0.85;

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Member {
    pub position: DVec3,
    pub mass: f64,
    pub density: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Halo {
    pub centre: DVec3,
    pub r200: f64,
    pub m200: f64,
}

struct Finder<'a> {
    members: &'a [Member],
    neighbours: Neighbours,
    density: f64,
}

impl Finder<'_> {
    /// The sphere about `centre`, and its members' indices and offsets, the nearest first.
    fn grow(&self, centre: DVec3, mut reach: f64) -> (Halo, Vec<(usize, DVec3)>) {
        loop {
            let mut near = self.neighbours.within(centre, reach);
            near.sort_by(|a, b| a.1.length_squared().total_cmp(&b.1.length_squared()));
            let mut mass = 0.0;
            let mut enclosed = 0;
            let mut m200 = 0.0;
            for (count, (index, offset)) in (1..).zip(&near) {
                mass += self.members[*index].mass;
                if sphere_radius(mass / self.density) >= offset.length() {
                    enclosed = count;
                    m200 = mass;
                }
            }
            if sphere_radius(mass / self.density) < reach {
                near.truncate(enclosed);
                return (Halo { centre, r200: sphere_radius(m200 / self.density), m200 }, near);
            }
            reach *= 1.5;
        }
    }

    /// From the `members`' origin to their densest part.
    fn shift_to_centre(&self, mut members: Vec<(usize, DVec3)>, mut radius: f64) -> DVec3 {
        let fewest = FEWEST_MEMBERS.max(members.len() / 100);
        let mut centre = DVec3::ZERO;
        for _ in 0..60 {
            if members.len() < fewest {
                break;
            }
            let weighted = members.iter().map(|(index, offset)| offset.extend(1.0) * self.members[*index].mass);
            centre = weighted.sum::<glam::DVec4>().project();
            radius *= SHRINKAGE;
            members.retain(|(_, offset)| offset.distance(centre) < radius);
        }
        centre
    }
}

/// The most massive first. One whose centre lies within a larger one is left out.
pub(crate) fn find_haloes(mut members: Vec<Member>, period: Option<DVec3>, critical_density: f64) -> Vec<Halo> {
    members.sort_by(|a, b| b.density.total_cmp(&a.density).then(a.position.x.total_cmp(&b.position.x)));
    let neighbours = Neighbours::new(members.iter().map(|member| member.position), period);
    let finder = Finder { members: &members, neighbours, density: OVERDENSITY * critical_density };
    let mut is_taken = vec![false; members.len()];
    let mut haloes = Vec::new();
    for (seed, member) in members.iter().enumerate().take_while(|(_, member)| member.density > 0.5 * finder.density) {
        if is_taken[seed] {
            continue;
        }
        let reach = sphere_radius(FEWEST_MEMBERS as f64 * member.mass / finder.density);
        let (first, within) = finder.grow(member.position, reach);
        within.iter().for_each(|(index, _)| is_taken[*index] = true);
        let centre = first.centre + finder.shift_to_centre(within, first.r200);
        let (halo, within) = finder.grow(centre, reach.max(1.2 * first.r200));
        within.iter().for_each(|(index, _)| is_taken[*index] = true);
        if within.len() >= FEWEST_MEMBERS {
            haloes.push(Halo { centre: period.map_or(centre, |size| centre.rem_euclid(size)), ..halo });
        }
    }
    haloes.sort_by(|a, b| b.m200.total_cmp(&a.m200));
    let mut distinct: Vec<Halo> = Vec::new();
    for halo in haloes {
        if distinct.iter().all(|larger| nearest_image(halo.centre - larger.centre, period).length() > larger.r200) {
            distinct.push(halo);
        }
    }
    distinct
}

#[cfg(test)]
mod tests {
    use super::{Member, find_haloes};
    use glam::DVec3;
    use rand::RngExt;
    use rand_distr::UnitSphere;
    use std::f64::consts::PI;

    /// An isothermal sphere of n particles within a unit radius has r200 = √(3 n/(800 π ρ_c)).
    #[test]
    fn isothermal_spheres_come_in_the_order_of_their_masses_also_across_the_boxs_edge() {
        let mut random = crate::base::math::generator(19, 0);
        let spheres = [(DVec3::splat(5.0), 1000), (DVec3::new(9.9, 0.1, 3.0), 4000)];
        let mut members = Vec::new();
        for (centre, count) in spheres {
            members.extend((0..count).map(|index| {
                let radius = (f64::from(index) + 0.5) / f64::from(count);
                let position =
                    (centre + DVec3::from_array(random.sample(UnitSphere)) * radius).rem_euclid(DVec3::splat(10.0));
                Member { position, mass: 1.0, density: f64::from(count) / (4.0 * PI * radius * radius) }
            }));
        }
        let haloes = find_haloes(members, Some(DVec3::splat(10.0)), 10.0);
        assert_eq!(haloes.len(), 2);
        for (halo, (centre, count)) in haloes.iter().zip(spheres.into_iter().rev()) {
            let r200 = (3.0 * f64::from(count) / (8000.0 * PI)).sqrt();
            assert!(halo.centre.distance(centre) < 0.01 && (halo.r200 / r200 - 1.0).abs() < 0.01, "{halo:?}");
        }
    }
}
