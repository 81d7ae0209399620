import { createRef, forwardRef, type FC } from 'react'
import { observer, Observer } from 'statekeep/react'

const Plain = observer(({ title }: { title: string }) => <b>{title}</b>)
const Named: FC<{ title: string }> = observer(({ title }) => title.toUpperCase())
const ByType = observer<FC<{ title: string }>>((props: { title: string }) => props.title)
const WithRef = observer(forwardRef<HTMLElement, { title: string }>((_props, ref) => <b ref={ref} />))

export const elements = [
  <Plain title="a" />,
  <Named title="a" />,
  <ByType title="a" />,
  <WithRef title="a" ref={createRef<HTMLElement>()} />,
  <Observer render={() => 'a'} />,
  // @ts-expect-error The title is missing.
  <Plain />,
  // @ts-expect-error The title is text.
  <ByType title={1} />,
  // @ts-expect-error The child is a function.
  <Observer>a</Observer>,
]
