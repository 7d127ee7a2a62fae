using System.Collections;

namespace Marginalia.Cli.Flags;

/// <summary>Flags, each with the option that it sets. A flag that is not given leaves the library's default.</summary>
internal sealed class Bindings<TOptions> : IEnumerable<Flag>
{
    private readonly List<(Flag[] Flags, Func<TOptions, Call, TOptions> Set)> bound = [];

    public void Add<T>(Flag<T> flag, Func<TOptions, T?, TOptions> set) => Add([flag], (o, call) => set(o, call.Get(flag)));

    /// <summary>Sets options from flags that go together, if any of them is given. With no flag, it always does.</summary>
    public void Add(Flag[] flags, Func<TOptions, Call, TOptions> set) => bound.Add((flags, set));

    public void Add(Bindings<TOptions> more) => bound.AddRange(more.bound);

    public TOptions Apply(TOptions options, Call call) => bound.Where(each => each.Flags is [] || each.Flags.Any(call.Has))
        .Aggregate(options, (sofar, each) => each.Set(sofar, call));

    public IEnumerator<Flag> GetEnumerator() => bound.SelectMany(each => each.Flags).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
