//! `sensor_msgs/PointCloud2`, and the reading of its points.

use serde_bytes::ByteBuf;

use crate::check::{Invalid, require};
use crate::std_msgs::Header;

/// The most points that a cloud may have.
pub const MAX_POINTS: usize = 10_000_000;
/// `PointField`'s codes for the two types that coordinates come in.
const FLOAT32: u8 = 7;
const FLOAT64: u8 = 8;
const RUN: usize = 64;

layouts! {
    /// Where one value lies within each point of a cloud.
    PointField = "sensor_msgs/PointField" { name: String, offset: u32, datatype: u8, count: u32 }
    /// Points in rows, each a record of bytes that `fields` describes.
    PointCloud2 = "sensor_msgs/PointCloud2" {
        header: Header,
        height: u32,
        width: u32,
        fields: Vec<PointField>,
        is_bigendian: bool,
        point_step: u32,
        row_step: u32,
        data: ByteBuf,
        is_dense: bool,
    }
}

/// The coordinates of a cloud's points, where they lie in the message.
#[derive(Clone, Copy, Debug)]
pub struct CloudPoints<'a> {
    cloud: &'a PointCloud2,
    /// Of x, y and z within a point, in bytes.
    offsets: [usize; 3],
    is_double: bool,
}

impl PointCloud2 {
    /// The cloud of these points in rows of `width`, laid out as depth cameras do.
    pub fn new(header: Header, points: &[[f32; 3]], width: usize) -> Self {
        let field = |(name, offset): (&str, u32)| PointField { name: name.into(), offset, datatype: FLOAT32, count: 1 };
        let mut data = Vec::with_capacity(16 * points.len());
        points.iter().for_each(|&[x, y, z]| data.extend([x, y, z, 0.0].map(f32::to_le_bytes).as_flattened()));
        Self {
            header,
            height: points.len().checked_div(width).unwrap_or(0) as u32,
            width: width as u32,
            fields: [("x", 0), ("y", 4), ("z", 8)].map(field).into(),
            is_bigendian: false,
            point_step: 16,
            row_step: 16 * width as u32,
            data: data.into(),
            is_dense: false,
        }
    }

    /// The points, if the fields describe coordinates and the data holds them all.
    pub fn points(&self) -> Result<CloudPoints<'_>, Invalid> {
        let [width, height, point_step, row_step] =
            [self.width, self.height, self.point_step, self.row_step].map(u64::from);
        let mut points = CloudPoints { cloud: self, offsets: [0; 3], is_double: false };
        let count = width * height;
        require(count <= MAX_POINTS as u64, || format!("the cloud has {count} points; the most is {MAX_POINTS}"))?;
        // A filter that has removed every point may leave out the fields too.
        if count == 0 {
            return Ok(points);
        }
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let field = self.fields.iter().find(|field| field.name == name);
            let field = field.ok_or_else(|| Invalid(format!("the cloud has no field `{name}`")))?;
            points.is_double |= axis == 0 && field.datatype == FLOAT64;
            let (datatype, size) = if points.is_double { (FLOAT64, 8) } else { (FLOAT32, 4) };
            require(field.datatype == datatype, || "x, y and z must be all float32 or all float64".into())?;
            require(u64::from(field.offset) + size <= point_step, || {
                format!("the field `{name}` ends beyond point_step {point_step}")
            })?;
            points.offsets[axis] = field.offset as usize;
        }
        require(height == 1 || row_step >= width * point_step, || {
            format!("row_step {row_step} is too short for {width} points of {point_step} bytes")
        })?;
        let (needed, given) = ((height - 1) * row_step + width * point_step, self.data.len());
        require(needed <= given as u64, || format!("the cloud has {given} bytes of data, and needs {needed}"))?;
        Ok(points)
    }
}

impl CloudPoints<'_> {
    /// How many points there are, with or without a reading.
    pub fn len(&self) -> usize {
        self.cloud.width as usize * self.cloud.height as usize
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Calls `visit` with x, y and z of each point, in the cloud's frame. A point without a reading is not finite.
    #[inline]
    pub fn for_each(&self, visit: impl FnMut([f32; 3])) {
        match (self.is_double, self.cloud.is_bigendian) {
            (false, false) => self.read(f32::from_le_bytes, visit),
            (false, true) => self.read(f32::from_be_bytes, visit),
            (true, false) => self.read(|bytes| f64::from_le_bytes(bytes) as f32, visit),
            (true, true) => self.read(|bytes| f64::from_be_bytes(bytes) as f32, visit),
        }
    }

    /// The same for runs of up to 64 points, as their x, their y and their z, which lets the caller's loops vectorise.
    #[inline]
    pub fn for_each_run(&self, mut visit: impl FnMut([&[f32]; 3])) {
        let (mut run, mut count) = ([[0.0; RUN]; 3], 0);
        let PointCloud2 { width, point_step, row_step, is_bigendian, ref data, .. } = *self.cloud;
        let is_packed = self.cloud.height == 1 || u64::from(row_step) == u64::from(width) * u64::from(point_step);
        // Nearly every driver sends this layout.
        if is_packed && !self.is_double && !is_bigendian && self.offsets == [0, 4, 8] {
            for points in data[..self.len() * point_step as usize].chunks(RUN * point_step as usize) {
                let records = points.chunks_exact(point_step as usize).filter_map(<[u8]>::first_chunk::<12>);
                for (place, record) in (0..RUN).zip(records) {
                    let (numbers, _) = record.as_chunks::<4>();
                    (0..3).for_each(|axis| run[axis][place] = f32::from_le_bytes(numbers[axis]));
                }
                visit(run.each_ref().map(|values| &values[..points.len() / point_step as usize]));
            }
            return;
        }
        self.for_each(|point| {
            (0..3).for_each(|axis| run[axis][count] = point[axis]);
            count = (count + 1) % RUN;
            if count == 0 {
                visit(run.each_ref().map(|values| &values[..]));
            }
        });
        visit(run.each_ref().map(|values| &values[..count]));
    }

    #[inline]
    fn read<const N: usize>(&self, number: impl Fn([u8; N]) -> f32, mut visit: impl FnMut([f32; 3])) {
        let PointCloud2 { width, height, point_step, row_step, ref data, .. } = *self.cloud;
        for row in (0..height as usize).take(self.len()) {
            let row = &data[row * row_step as usize..][..width as usize * point_step as usize];
            for point in row.chunks_exact(point_step as usize) {
                visit(
                    self.offsets.map(|offset| point[offset..].first_chunk().map_or(f32::NAN, |&bytes| number(bytes))),
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cloud: &PointCloud2) -> Result<Vec<[f32; 3]>, String> {
        let mut points = Vec::new();
        let (checked, mut in_runs) = (cloud.points().map_err(|invalid| invalid.0)?, Vec::new());
        checked.for_each(|point| points.push(point));
        checked.for_each_run(|[x, y, z]| in_runs.extend((0..x.len()).map(|place| [x[place], y[place], z[place]])));
        assert_eq!(in_runs, points);
        Ok(points)
    }

    #[test]
    fn doubles_in_any_order_and_padded_rows_are_read() {
        let field = |(name, offset): (&str, u32)| PointField { name: name.into(), offset, datatype: FLOAT64, count: 1 };
        let cloud = PointCloud2 {
            height: 2,
            width: 1,
            fields: [("z", 0), ("y", 8), ("x", 16)].map(field).into(),
            is_bigendian: true,
            point_step: 24,
            row_step: 32,
            data: [3.0, 2.0, 1.0, 0.0, 6.0, 5.0, 4.0].map(f64::to_be_bytes).concat().into(),
            ..PointCloud2::default()
        };
        assert_eq!(read(&cloud), Ok(vec![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]));
    }

    #[test]
    fn a_cloud_that_does_not_hold_what_it_states_is_refused() {
        let good = PointCloud2::new(Header::default(), &[[1.0, 2.0, 3.0]; 4], 2);
        assert_eq!(read(&good).unwrap().len(), 4);
        let cause = |cloud| read(&cloud).unwrap_err();
        assert_eq!(cause(PointCloud2 { height: 3, ..good.clone() }), "the cloud has 64 bytes of data, and needs 96");
        assert_eq!(cause(PointCloud2 { fields: Vec::new(), ..good.clone() }), "the cloud has no field `x`");
        assert!(cause(PointCloud2 { point_step: 8, ..good.clone() }).contains("`z` ends beyond"));
        assert!(cause(PointCloud2 { width: u32::MAX, ..good.clone() }).contains("the most is"));
        assert_eq!(read(&PointCloud2 { width: 0, height: u32::MAX, ..good }), Ok(Vec::new()));
    }
}
