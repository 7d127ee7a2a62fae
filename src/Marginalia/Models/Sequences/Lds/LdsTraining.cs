using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>Prepares a system's data, and runs its training.</summary>
internal static class LdsTraining
{
    private const int MostSeasonalStates = 25;
    private const int MostStepsForSeasons = 50_000;

    public static TrainingResult<Lds> Run(
        SequenceData data, LdsOptions options, IProgress<TrainingProgress>? progress, CancellationToken cancellation)
    {
        var run = new VariationalTraining(Lds.KindName, data.Summary, options, defaultRestarts: 2);
        LdsShape shape = ShapeOf(data, options);
        ColumnScales scales = ColumnScales.Of(data.Numbers);
        Matrix<double> standard = Standardise(shape, scales, data.Numbers, ErrorIn(data));
        LdsSequence SequenceOf(int item)
        {
            Matrix<double> values = standard.SliceRows(data.Offsets[item], data.Length(item));
            return new(values, Enumerable.Range(0, values.Rows).Sum(step => Lds.LogJacobian(shape, scales, values[step])));
        }

        int[] items = [.. Enumerable.Range(0, data.Count).Where(item => data.Length(item) > 0)];
        int atOnce = Math.Min(Math.Min(Workers.Count, LdsSums.Groups), items.Length);
        MemoryLimit.Require(
            atOnce * Lds.Demand(shape, SequenceOf(items.MaxBy(data.Length)).Values),
            "Training this model",
            "Use fewer --states or columns, or split the longest sequence.",
            data.Source);
        EmPlan PlanFor(LdsSequence[] sequences)
        {
            bool prunes = !options.KeepStates && !options.IsPoint;
            bool isShort = sequences.Sum(sequence => sequence.Values.Rows) <= MostStepsForSeasons;
            var problem = new LdsEstimate.Problem(sequences, shape, scales, options.IsPoint, prunes, run.Tolerance)
            {
                MostStates = options.States ?? (isShort ? MostSeasonalStates : shape.States),
            };
            EmPlan plan = run.Plan(
                (restart, random) =>
                    new LdsEstimate(problem, LdsStart.Fit(shape, sequences, options.IsPoint, restart, random), SinceTrial: 1),
                state => LdsEstimate.Read(problem, state));
            bool searches = prunes && options is { Method: not TrainingMethod.Streaming, Anneal: null or 0, Restarts: not 1 };
            return searches ? plan with { Search = new LdsSearch(problem, plan, run.Random) } : plan;
        }

        string[]? columns = data.Columns.Distinct().Count() == shape.Width ? [.. data.Columns] : null;
        var space = new ObservationSpace(EmissionKind.Gaussian, null, columns)
        {
            SequenceColumn = data.SequenceColumn,
            Missing = data.Missing,
        };
        string FingerprintOf(SequenceData some) => Fingerprints.Of(
            space.Encode(some.WithLabels(null), shape.Width, []).Values,
            Matrix.OfRows([[.. some.Offsets.Select(offset => (double)offset)]]));
        run.Settings["states"] = shape.States;
        run.Settings["keep_states"] = options.KeepStates;
        run.Settings["inputs"] = string.Join(',', shape.InputColumns.Select(column => column + 1));
        run.Settings["feedback"] = options.Feedback;
        (LdsSequence[], int) Load(int[] some) => (Array.ConvertAll(some, SequenceOf), some.Sum(data.Length));
        TrainingResult<Lds> result = run.Run<Lds>(
            run.Learner(items, Workers.Pieces(items.Length, 10), Load, PlanFor),
            (FingerprintOf(data), options.Validation is { } held ? FingerprintOf(held) : null),
            space.Write,
            model => model.Score(options.Validation!, null, CancellationToken.None),
            progress,
            cancellation);
        bool isFull = options is { States: null, IsPoint: false } && result.Stop != StopReason.Cancelled
            && result.Model.StatesInUse == shape.States;
        return isFull
            ? result.Warn(Invariant($"All {shape.States} dimensions stayed in use, and more may fit better. Raise --states."))
            : result;
    }

    /// <summary>Makes errors for steps that are counted through all sequences.</summary>
    public static Func<int, string, InputException> ErrorIn(SequenceData data) => (step, problem) =>
    {
        int item = Array.FindLastIndex(data.Offsets, offset => offset <= step);
        return data.Error(item, step - data.Offsets[item], problem);
    };

    public static Matrix<double> Standardise(
        LdsShape shape, ColumnScales scales, Matrix<double> values, Func<int, string, InputException> error)
    {
        for (int step = 0; step < values.Rows; step++)
        {
            foreach (int column in shape.InputColumns)
            {
                if (double.IsNaN(values[step, column]))
                {
                    throw error(
                        step, "An input is missing. Fill it in, or leave its column out of --inputs so that it is modelled.");
                }
            }
        }

        return scales.Standardise(values, error);
    }

    private static LdsShape ShapeOf(SequenceData data, LdsOptions options)
    {
        if (data.Words is not null || data.StepCount == 0)
        {
            throw new InputException("An lds observes numbers. Give a table of them, with a step on each row.", data.Source);
        }

        for (int step = 0; step < data.Numbers.Rows; step++)
        {
            foreach (double value in data.Numbers[step])
            {
                if (Math.Abs(value) > 1e100)
                {
                    throw ErrorIn(data)(step, Invariant($"{value} cannot be used. Give a finite number, up to 1e100 in size."));
                }
            }
        }

        int width = data.Numbers.Columns;
        string choices = string.Join(", ", data.Columns.Take(50).Append(Invariant($"1 to {width}")));
        int Find(string name)
        {
            string wanted = Vocabulary.Compose(name.Trim());
            int place = data.Columns.ToList().FindIndex(own => own.Equals(wanted, StringComparison.OrdinalIgnoreCase));
            return place >= 0 ? place
                : int.TryParse(name, out int number) && number >= 1 && number <= width ? number - 1
                : throw new InputException($"The input '{name}' is no column. Choose among {choices}.", data.Source);
        }

        int[] inputs = [.. options.Inputs.Select(Find).Distinct().Order()];
        int[] outputs = [.. Enumerable.Range(0, width).Except(inputs)];
        return outputs.Length > 0
            ? new(options.States ?? Math.Clamp(2 * outputs.Length, 10, 20), outputs, inputs, options.Feedback)
            : throw new InputException("Every column is an input. Leave at least one out of --inputs.", data.Source);
    }
}
