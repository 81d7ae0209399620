/** The distance on a sphere, by the angle between two vectors: another way than the library's. */
export function metresBetween(first, second) {
  const [a, b] = [first, second].map((point) => {
    const [x, y] = point.map((degrees) => (degrees * Math.PI) / 180)
    return [Math.cos(y) * Math.cos(x), Math.cos(y) * Math.sin(x), Math.sin(y)]
  })
  const length = (sign) => Math.hypot(...a.map((part, axis) => part + sign * b[axis]))
  return 2 * Math.atan2(length(-1), length(1)) * 6_371_008.8
}

export const near = (coordinates, $maxDistance) => ({
  $near: { $geometry: { type: 'Point', coordinates }, $maxDistance },
})
