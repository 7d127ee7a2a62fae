namespace Marginalia.Data;

/// <summary>Tells whoever listens what was read, before the work that uses it begins.</summary>
internal static class Announcements
{
    private static readonly AsyncLocal<Action<DataSummary>?> Listener = new();

    /// <summary>Runs some work, and passes on the summary of each file that it reads as soon as there is one.</summary>
    public static TResult Listen<TResult>(Action<DataSummary> listener, Func<TResult> work)
    {
        Action<DataSummary>? outer = Listener.Value;
        Listener.Value = listener;
        try
        {
            return work();
        }
        finally
        {
            Listener.Value = outer;
        }
    }

    public static void Announce(DataSummary summary) => Listener.Value?.Invoke(summary);
}
