import type { LucideIcon } from 'lucide-react'
import type { ComponentProps, CSSProperties, ReactNode } from 'react'

/** The style that gives an element a record's colour. */
export function tint(hue: number): CSSProperties {
  return { '--hue': hue } as CSSProperties
}

export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`
}

/** Has the browser save some bytes as a download. */
export function saveAs(blob: Blob, name: string): void {
  const href = URL.createObjectURL(blob)
  Object.assign(document.createElement('a'), { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}

export function IconButton({
  icon: Icon,
  label,
  ...props
}: { icon: LucideIcon; label: string } & ComponentProps<'button'>) {
  return (
    <button
      type="button"
      aria-label={label}
      title={label}
      {...props}
      className={`icon ${props.className ?? ''}`}
    >
      <Icon />
    </button>
  )
}

/** A centred message, for an empty list or a failed load. */
export function Placeholder({ icon: Icon, children }: { icon: LucideIcon; children: ReactNode }) {
  return (
    <div className="placeholder">
      <Icon />
      {children}
    </div>
  )
}

/** A bar with its percentage. `value` runs from 0 to 1. */
export function Progress({ label, value, children }: { label: string; value: number; children?: ReactNode }) {
  return (
    <div className="progress">
      <progress aria-label={label} value={value} />
      <span>{Math.floor(value * 100)}%</span>
      {children}
    </div>
  )
}
