using System.Text.Json;
using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Reads pieces of steps of MIDI notes, as 88 columns of zeros and ones.</summary>
internal static class PianoRollReader
{
    private const int Lowest = 21;
    private const int Keys = 88;
    private const string Remedy = "Give a list of pieces, each a list of steps, each a list of notes: [[[60, 64], [62]]].";

    public static SequenceData Read(DataInput input)
    {
        string name = input.Files == 1
            ? input.Name
            : throw new InputException("Give one piano roll, with all the pieces.", input.Name);
        ReadOnlySpan<byte> json =
            JsonText.ReadAsUtf8(input.Lines.ReadBlock, name, '[', $"This is not a piano roll. {Remedy}").Span;
        MemoryLimit.Require(MemoryDemand.Doubles(json.Count((byte)'['), Keys), "This piano roll", "Split the file.", name);
        var reader = new Utf8JsonReader(
            json, new JsonReaderOptions { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip });
        List<(int Step, int Key)> notes = [];
        List<int> offsets = [0];
        int steps = 0;
        try
        {
            while (reader.Read())
            {
                switch (reader.TokenType, reader.CurrentDepth)
                {
                    case (JsonTokenType.StartArray, < 3) or (JsonTokenType.EndArray, 0):
                        break;
                    case (JsonTokenType.EndArray, 1):
                        offsets.Add(steps);
                        break;
                    case (JsonTokenType.EndArray, 2):
                        steps++;
                        break;
                    case (JsonTokenType.Number, 3) when reader.GetDouble() is >= Lowest and < Lowest + Keys and double note
                        && double.IsInteger(note):
                        notes.Add((steps, (int)note - Lowest));
                        break;
                    default:
                        int line = 1 + json[..(int)reader.TokenStartIndex].Count((byte)'\n');
                        string place = Invariant($"Piece {offsets.Count - 1}, step {steps - offsets[^1]} (counting from 0)");
                        throw new InputException($"{place} holds something that is no note from 21 to 108. {Remedy}", name, line);
                }
            }
        }
        catch (JsonException error)
        {
            throw new InputException($"The JSON is malformed or cut off here. {Remedy}", name, (int?)error.LineNumber + 1, error);
        }

        Matrix<double> values = Matrix.Zeros<double>(steps, Keys);
        notes.ForEach(note => values[note.Step, note.Key] = 1);
        return new SequenceData(name, values, [.. offsets])
        {
            Columns = [.. Enumerable.Range(Lowest, Keys).Select(note => Invariant($"note{note}"))],
        };
    }
}
